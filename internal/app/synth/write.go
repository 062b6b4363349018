package synth

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
)

// Write renders the photos into dir/images, on all cores, and puts the true
// cameras in dir/model in COLMAP's text format.
func (s *Scene) Write(dir string) error {
	if err := s.WriteImages(filepath.Join(dir, "images")); err != nil {
		return err
	}
	return s.WriteModel(dir)
}

// WriteModel writes only dir/model.
func (s *Scene) WriteModel(dir string) error {
	var cameras, images []byte
	for i, c := range s.Cameras {
		record := colmap.FromCamera(camera.New(camera.Pinhole, c.Width, c.Height, c.Focal), true)
		if c.hasLens() {
			record = colmap.FromCamera(c.Lens, true)
		}
		cameras = fmt.Appendf(cameras, "%d %v %d %d %s\n", i+1, record.Model, c.Width, c.Height, strings.Trim(fmt.Sprint(record.Params), "[]"))
		q := c.quaternion()
		images = fmt.Appendf(images, "%d %v %v %v %v %v %v %v %d %s\n\n", i+1, q[0], q[1], q[2], q[3],
			-r3.Dot(c.Right, c.Centre), -r3.Dot(c.Down, c.Centre), -r3.Dot(c.Forward, c.Centre), i+1, c.Name)
	}
	for name, data := range map[string][]byte{"cameras.txt": cameras, "images.txt": images, "points3D.txt": nil} {
		if err := writeFile(filepath.Join(dir, "model", name), data); err != nil {
			return err
		}
	}
	return nil
}

// WriteImages renders the photos straight into dir, on all cores.
func (s *Scene) WriteImages(dir string) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, c := range s.Cameras {
		group.Go(func() error {
			data, err := s.encode(i)
			if err != nil {
				return fmt.Errorf("encoding %s: %w", c.Name, err)
			}
			return writeFile(filepath.Join(dir, filepath.FromSlash(c.Name)), data)
		})
	}
	return group.Wait()
}

func (s *Scene) encode(camera int) ([]byte, error) {
	photo := s.Render(camera)
	rgba := image.NewRGBA(image.Rect(0, 0, photo.Width, photo.Height))
	for i := range photo.Width * photo.Height {
		copy(rgba.Pix[4*i:], photo.Pix[3*i:3*i+3])
		rgba.Pix[4*i+3] = 255
	}
	var out bytes.Buffer
	var err error
	if filepath.Ext(s.Cameras[camera].Name) == ".png" {
		err = png.Encode(&out, rgba)
	} else {
		err = jpeg.Encode(&out, rgba, &jpeg.Options{Quality: 92})
	}
	return out.Bytes(), err
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
