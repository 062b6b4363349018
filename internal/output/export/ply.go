package export

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

const plyHeader = `ply
format binary_little_endian 1.0
comment tiepoint 1
element vertex %d
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
%send_header
`

func appendVertex(dst []byte, position mat3.Vector, color [3]uint8) []byte {
	for _, v := range position {
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(v)))
	}
	return append(dst, color[:]...)
}

func writePoints(path string, m *sparse.Model) error {
	return writeFile(path, func(w *bufio.Writer) error {
		fmt.Fprintf(w, plyHeader, len(m.Points), "")
		for _, p := range m.Points {
			_, _ = w.Write(appendVertex(w.AvailableBuffer(), p.Position, p.Color))
		}
		return nil
	})
}

// writeCameras writes a pyramid for each photo: its centre, then the corners of
// its picture, clockwise from the first stored pixel. Faces, unlike edges, show in every viewer.
func writeCameras(path string, m *sparse.Model) error {
	depth := m.CameraSize()
	return writeFile(path, func(w *bufio.Writer) error {
		fmt.Fprintf(w, plyHeader, 5*len(m.Images), fmt.Sprintf("element face %d\nproperty list uchar int vertex_indices\n", 4*len(m.Images)))
		for _, image := range m.Images {
			for _, vertex := range m.Frustum(image, depth) {
				_, _ = w.Write(appendVertex(w.AvailableBuffer(), vertex, [3]uint8{220, 50, 40}))
			}
		}
		for i := range uint32(len(m.Images)) {
			for side := range uint32(4) {
				face := append(w.AvailableBuffer(), 3)
				for _, vertex := range []uint32{0, 1 + (side+1)%4, 1 + side} {
					face = binary.LittleEndian.AppendUint32(face, 5*i+vertex)
				}
				_, _ = w.Write(face)
			}
		}
		return nil
	})
}
