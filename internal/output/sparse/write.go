package sparse

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Write stores the model in a folder, which it makes if need be. COLMAP 3.8
// reads the result too: it passes over the files of rigs and frames, which are
// written if the model was read with them.
func (m *Model) Write(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	err := errors.Join(
		writeFile(dir, camerasFile, m.Cameras, appendCamera),
		writeFile(dir, imagesFile, m.Images, appendImage),
		writeFile(dir, pointsFile, m.Points, appendPoint))
	if len(m.frames) > 0 {
		return errors.Join(err, writeFile(dir, rigsFile, m.rigs, appendRig), writeFile(dir, framesFile, m.frames, appendFrame))
	}
	// The frames of an earlier model would override this one's poses.
	for _, name := range []string{rigsFile, framesFile} {
		if removal := os.Remove(filepath.Join(dir, name)); !errors.Is(removal, fs.ErrNotExist) {
			err = errors.Join(err, removal)
		}
	}
	return err
}

func writeFile[T any](dir, name string, records []T, appendRecord func([]byte, T) []byte) error {
	return atomicfile.Write(filepath.Join(dir, name), func(w io.Writer) error {
		b := order.AppendUint64(nil, uint64(len(records)))
		for _, record := range records {
			if b = appendRecord(b, record); len(b) >= 1<<16 {
				if _, err := w.Write(b); err != nil {
					return err
				}
				b = b[:0]
			}
		}
		_, err := w.Write(b)
		return err
	})
}

func appendFloats(b []byte, values ...float64) []byte {
	for _, v := range values {
		b = order.AppendUint64(b, math.Float64bits(v))
	}
	return b
}

func appendWords(b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = order.AppendUint32(b, v)
	}
	return b
}

func appendPose(b []byte, p pose.Pose) []byte {
	q := Quaternion(p.R)
	return appendFloats(appendFloats(b, q[:]...), p.T[:]...)
}

func appendCamera(b []byte, c colmap.Camera) []byte {
	b = appendWords(b, uint32(c.ID), uint32(c.Model))
	b = order.AppendUint64(order.AppendUint64(b, uint64(c.Width)), uint64(c.Height))
	return appendFloats(b, c.Params...)
}

func appendImage(b []byte, image Image) []byte {
	b = appendWords(appendPose(appendWords(b, uint32(image.ID)), image.CamFromWorld), uint32(image.CameraID))
	b = order.AppendUint64(append(append(b, image.Name...), 0), uint64(len(image.Keypoints)))
	for _, k := range image.Keypoints {
		b = order.AppendUint64(appendFloats(b, k.X, k.Y), uint64(k.Point))
	}
	return b
}

func appendPoint(b []byte, p Point) []byte {
	b = append(appendFloats(order.AppendUint64(b, uint64(p.ID)), p.Position[:]...), p.Color[:]...)
	b = order.AppendUint64(appendFloats(b, p.Error), uint64(len(p.Track)))
	for _, o := range p.Track {
		b = appendWords(b, uint32(o.Image), uint32(o.Keypoint))
	}
	return b
}

func appendRig(b []byte, r rig) []byte {
	b = appendWords(b, r.id, uint32(len(r.sensors)))
	for i, s := range r.sensors {
		b = appendWords(b, s.kind, s.id)
		switch {
		case s.sensorFromRig != nil:
			b = appendPose(append(b, 1), *s.sensorFromRig)
		case i > 0:
			b = append(b, 0)
		}
	}
	return b
}

func appendFrame(b []byte, f frame) []byte {
	b = appendWords(appendPose(appendWords(b, f.id, f.rig), f.rigFromWorld), uint32(len(f.data)))
	for _, data := range f.data {
		b = order.AppendUint64(appendWords(b, data.kind, data.sensor.id), data.id)
	}
	return b
}
