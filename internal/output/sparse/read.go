package sparse

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

const (
	camerasFile = "cameras.bin"
	imagesFile  = "images.bin"
	pointsFile  = "points3D.bin"
	// COLMAP has written these two since 3.12.
	rigsFile   = "rigs.bin"
	framesFile = "frames.bin"
)

var order = binary.LittleEndian

// Read reads the model in a folder such as OUT/sparse/0. Every ID and index in
// the result refers to something that exists. The error wraps [fs.ErrNotExist]
// if the folder holds no binary model.
func Read(dir string) (*Model, error) {
	m := &Model{}
	var errs [5]error
	m.Cameras, errs[0] = readFile(dir, camerasFile, (*decoder).camera)
	m.Images, errs[1] = readFile(dir, imagesFile, (*decoder).image)
	m.Points, errs[2] = readFile(dir, pointsFile, (*decoder).point)
	if _, err := os.Stat(filepath.Join(dir, framesFile)); err == nil {
		m.rigs, errs[3] = readFile(dir, rigsFile, (*decoder).rig)
		m.frames, errs[4] = readFile(dir, framesFile, (*decoder).frame)
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	slices.SortFunc(m.Cameras, func(a, b colmap.Camera) int { return a.ID - b.ID })
	slices.SortFunc(m.Images, func(a, b Image) int { return a.ID - b.ID })
	slices.SortFunc(m.Points, func(a, b Point) int { return cmp.Compare(a.ID, b.ID) })
	if err := m.checkReferences(); err != nil {
		return nil, fmt.Errorf("the files of the model in %s do not belong together: %w; map again", dir, err)
	}
	return m, nil
}

// Camera returns the camera with an ID, or nil.
func (m *Model) Camera(id int) *colmap.Camera {
	if i, ok := slices.BinarySearchFunc(m.Cameras, id, func(c colmap.Camera, id int) int { return c.ID - id }); ok {
		return &m.Cameras[i]
	}
	return nil
}

// Image returns the image with an ID, or nil if it is not registered.
func (m *Model) Image(id int) *Image {
	if i, ok := slices.BinarySearchFunc(m.Images, id, func(image Image, id int) int { return image.ID - id }); ok {
		return &m.Images[i]
	}
	return nil
}

// Point returns the point with an ID, or nil.
func (m *Model) Point(id int64) *Point {
	if i, ok := slices.BinarySearchFunc(m.Points, id, func(p Point, id int64) int { return cmp.Compare(p.ID, id) }); ok {
		return &m.Points[i]
	}
	return nil
}

func (m *Model) checkReferences() error {
	for _, image := range m.Images {
		if m.Camera(image.CameraID) == nil {
			return fmt.Errorf("%s has camera %d, which is not listed", image.Name, image.CameraID)
		}
		for _, k := range image.Keypoints {
			if k.Point != NoPoint && m.Point(k.Point) == nil {
				return fmt.Errorf("%s sees point %d, which is not listed", image.Name, k.Point)
			}
		}
	}
	for _, p := range m.Points {
		for _, o := range p.Track {
			if image := m.Image(int(o.Image)); image == nil || o.Keypoint < 0 || int(o.Keypoint) >= len(image.Keypoints) {
				return fmt.Errorf("point %d is seen at keypoint %d of image %d, which is not listed", p.ID, o.Keypoint, o.Image)
			}
		}
	}
	return nil
}

// readFile reads a count and that many records.
func readFile[T any](dir, name string, record func(*decoder) T) ([]T, error) {
	path := filepath.Join(dir, name)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w: make a model with tiepoint map, or convert a text model with colmap model_converter", path, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	d := &decoder{r: bufio.NewReaderSize(file, 1<<16), left: stat.Size()}
	var records []T
	for count := d.uint64(); count > 0 && d.err == nil; count-- {
		records = append(records, record(d))
	}
	if d.err != nil {
		return nil, fmt.Errorf("%s is damaged: %w; map again", path, d.err)
	}
	return records, nil
}

// A decoder returns zeros after its first error.
type decoder struct {
	r *bufio.Reader
	// left counts the unread bytes, which bound what a damaged count can allocate.
	left int64
	err  error
	word [8]byte
}

func (d *decoder) bytes(n int) []byte {
	if d.err == nil {
		_, d.err = io.ReadFull(d.r, d.word[:n])
		d.left -= int64(n)
	}
	if d.err != nil {
		clear(d.word[:])
	}
	return d.word[:n]
}

func (d *decoder) uint32() uint32   { return order.Uint32(d.bytes(4)) }
func (d *decoder) uint64() uint64   { return order.Uint64(d.bytes(8)) }
func (d *decoder) float64() float64 { return math.Float64frombits(d.uint64()) }

func (d *decoder) vector() mat3.Vector { return mat3.Vector{d.float64(), d.float64(), d.float64()} }

func (d *decoder) pose() pose.Pose {
	return pose.Pose{R: rotationOf([4]float64{d.float64(), d.float64(), d.float64(), d.float64()}), T: d.vector()}
}

func (d *decoder) sensor() sensor { return sensor{d.uint32(), d.uint32()} }

// list reads count items that take at least size bytes each.
func list[T any](d *decoder, count uint64, size int64, item func() T) []T {
	if count > uint64(max(0, d.left)/size) {
		d.err = cmp.Or(d.err, io.ErrUnexpectedEOF)
		return nil
	}
	items := make([]T, count)
	for i := range items {
		items[i] = item()
	}
	return items
}

func (d *decoder) camera() colmap.Camera {
	c := colmap.Camera{ID: int(d.uint32()), Model: colmap.Model(d.uint32()), Width: int(d.uint64()), Height: int(d.uint64())}
	if c.Model.ParamNames() == nil {
		d.err = cmp.Or(d.err, fmt.Errorf("camera %d has %v, which COLMAP 4.2 does not know", c.ID, c.Model))
		return c
	}
	c.Params = list(d, uint64(len(c.Model.ParamNames())), 8, d.float64)
	return c
}

func (d *decoder) image() Image {
	image := Image{ID: int(d.uint32()), CamFromWorld: d.pose(), CameraID: int(d.uint32())}
	if d.err == nil {
		image.Name, d.err = d.r.ReadString(0)
		d.left -= int64(len(image.Name))
		image.Name = strings.TrimSuffix(image.Name, "\x00")
	}
	image.Keypoints = list(d, d.uint64(), 24, func() Keypoint { return Keypoint{d.float64(), d.float64(), int64(d.uint64())} })
	return image
}

func (d *decoder) point() Point {
	p := Point{ID: int64(d.uint64()), Position: d.vector()}
	copy(p.Color[:], d.bytes(3))
	p.Error = d.float64()
	p.Track = list(d, d.uint64(), 8, func() Observation { return Observation{int32(d.uint32()), int32(d.uint32())} })
	return p
}

func (d *decoder) rig() rig {
	id, reference := d.uint32(), true
	return rig{id, list(d, uint64(d.uint32()), 8, func() rigSensor {
		s := rigSensor{sensor: d.sensor()}
		if !reference && d.bytes(1)[0] != 0 {
			s.sensorFromRig = new(d.pose())
		}
		reference = false
		return s
	})}
}

func (d *decoder) frame() frame {
	f := frame{id: d.uint32(), rig: d.uint32(), rigFromWorld: d.pose()}
	f.data = list(d, uint64(d.uint32()), 16, func() frameData { return frameData{d.sensor(), d.uint64()} })
	return f
}
