package export

import (
	"math"
	"path"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/sphere"
	photofile "github.com/tiepoint-sfm/tiepoint/photo"
)

// findMask also gives a frame, such as walk.mp4/000123.jpg, the mask of its video.
func findMask(masks, name string) string {
	mask := photofile.FindMask(masks, name)
	if video := path.Dir(name); mask == "" && len(path.Ext(video)) > 1 {
		return photofile.FindMask(masks, video)
	}
	return mask
}

// A sphereMask is that of the 360° photo from which the run cut a view.
type sphereMask struct {
	path   string
	sphere camera.Camera
	view   sphere.View
}

// findSphereMask returns nil unless the photo is such a view, and its sphere has a mask.
func findSphereMask(masks, name string, info photofile.Info) *sphereMask {
	_, whole, _ := strings.Cut(name, "/")
	// A view's name ends in .jpg, whatever its sphere's does.
	for _, whole := range []string{whole, strings.TrimSuffix(whole, ".jpg")} {
		m := sphereMask{path: findMask(masks, whole)}
		size, err := photofile.ReadInfo(m.path)
		if whole == "" || err != nil || size.Width == info.Width && size.Height == info.Height {
			continue
		}
		m.sphere = camera.New(camera.Equirectangular, size.Width, size.Height, 0)
		for _, m.view = range sphere.Views(m.sphere) {
			if m.view.ImageName(whole) == name && m.view.Camera.Width == info.Width {
				return &m
			}
		}
	}
	return nil
}

// apply masks the view's picture.
func (m *sphereMask) apply(p *photofile.Photo) error {
	whole, err := photofile.Load(m.path, photofile.Options{Mask: m.path})
	if err != nil || whole.Image.Mask == nil {
		return err
	}
	from, toSphere := sampler{Image: whole.Image, wraps: true}, m.view.FromSphere.T()
	p.Image.Mask = make([]uint8, p.Image.Width*p.Image.Height)
	for i := range p.Image.Mask {
		ray := m.view.Camera.Ray(p.ToStored.Apply(float64(i%p.Image.Width), float64(i/p.Image.Width)))
		x, y, _ := m.sphere.Pixel(toSphere.Apply(ray))
		p.Image.Mask[i] = from.Mask[from.row(int(math.Round(y)))+from.column(int(math.Round(x)))]
	}
	return nil
}
