package export

import (
	"archive/zip"
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// npzVersion is that of the set of arrays.
const npzVersion = 1

func (e *exporter) writeNPZ() error {
	if err := e.createNPZ("keypoints.npz", e.keypointArrays); err != nil {
		return err
	}
	return e.createNPZ("matches.npz", e.matchArrays)
}

// createNPZ gives each file the version and the names, so that it stands alone.
func (e *exporter) createNPZ(name string, fill func(*archive)) error {
	return e.create(filepath.Join("npz", name), func(w *bufio.Writer) error {
		a := &archive{zip: zip.NewWriter(w)}
		a.begin("version", "<i4")
		a.put(int32(npzVersion))
		longest := 1
		for _, p := range e.photos {
			longest = max(longest, utf8.RuneCountInString(p.Name))
		}
		a.begin("names", fmt.Sprintf("<U%d", longest), len(e.photos))
		for _, p := range e.photos {
			padded := make([]rune, longest)
			copy(padded, []rune(p.Name))
			a.put(padded)
		}
		fill(a)
		return cmp.Or(a.err, a.zip.Close())
	})
}

func (e *exporter) keypointArrays(a *archive) {
	a.begin("sizes", "<i4", len(e.photos), 2)
	for _, p := range e.photos {
		a.put([]int32{int32(p.camera.Width), int32(p.camera.Height)})
	}
	total := a.putOffsets(len(e.photos), func(i int) int { return e.photos[i].Keypoints })
	putFrames := func(values func([]float32, feature.Frame) []float32) {
		var buffer []float32
		for i := 0; i < len(e.photos) && a.err == nil; i++ {
			var frames []feature.Frame
			frames, a.err = e.keypoints(e.photos[i])
			buffer = buffer[:0]
			for _, f := range frames {
				buffer = values(buffer, f)
			}
			a.put(buffer)
		}
	}
	a.begin("xy", "<f4", total, 2)
	putFrames(func(dst []float32, f feature.Frame) []float32 { return append(dst, f.X, f.Y) })
	a.begin("shapes", "<f4", total, 2, 2)
	putFrames(func(dst []float32, f feature.Frame) []float32 { return append(dst, f.A[:]...) })
}

func (e *exporter) matchArrays(a *archive) {
	a.begin("pairs", "<i4", len(e.pairs), 2)
	for _, p := range e.pairs {
		a.put([]int32{int32(p.a), int32(p.b)})
	}
	total := a.putOffsets(len(e.pairs), func(i int) int { return e.pairs[i].count })
	a.begin("matches", "<i4", total, 2)
	var fundamentals []float64
	for i := 0; i < len(e.pairs) && a.err == nil; i++ {
		matches, f, err := e.matches(e.pairs[i])
		indices := make([]int32, 0, 2*len(matches))
		for _, m := range matches {
			indices = append(indices, m.A, m.B)
		}
		a.err = err
		a.put(indices)
		fundamentals = append(fundamentals, f[:]...)
	}
	a.begin("F", "<f8", len(e.pairs), 3, 3)
	a.put(fundamentals)
}

// archive streams arrays into an .npz file, and stops at the first error.
type archive struct {
	zip   *zip.Writer
	array io.Writer
	err   error
}

// begin starts an array. The values that follow must fill its shape.
func (a *archive) begin(name, dtype string, shape ...int) {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	if a.err != nil {
		return
	}
	var tuple strings.Builder
	for _, length := range shape {
		fmt.Fprintf(&tuple, "%d,", length)
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s)}", dtype, &tuple)
	header += strings.Repeat(" ", alignment-1-(len(magic)+2+len(header))%alignment) + "\n"
	a.array, a.err = a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store})
	a.put([]byte(magic))
	a.put(uint16(len(header)))
	a.put([]byte(header))
}

func (a *archive) put(values any) {
	if a.err == nil {
		a.err = binary.Write(a.array, binary.LittleEndian, values)
	}
}

// putOffsets writes where each of n runs of rows starts, and returns the total.
func (a *archive) putOffsets(n int, length func(i int) int) int {
	offsets := make([]int64, n+1)
	for i := range n {
		offsets[i+1] = offsets[i] + int64(length(i))
	}
	a.begin("offsets", "<i8", n+1)
	a.put(offsets)
	return int(offsets[n])
}
