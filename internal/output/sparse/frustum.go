package sparse

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Frustum returns a pyramid that draws an image's camera: its centre, then the
// corners of its picture, clockwise from the first stored pixel, at the distance size.
// A lens that is wider than 90° is drawn as one of 90°.
func (m *Model) Frustum(image Image, size float64) [5]mat3.Vector {
	c := m.Camera(image.CameraID)
	depth := float64(max(c.Width, c.Height)) / 2
	if projection, err := c.Projection(); err == nil {
		depth = max(depth, projection.Focal())
	}
	x, y := float64(c.Width)/2, float64(c.Height)/2
	vertices := [5]mat3.Vector{{}, {-x, -y, depth}, {x, -y, depth}, {x, y, depth}, {-x, y, depth}}
	for i, v := range vertices {
		vertices[i] = image.Center().Add(image.CamFromWorld.R.T().Apply(v.Unit().Scale(size)))
	}
	return vertices
}

// CameraSize returns a size at which frusta can be seen and do not hide each
// other: most of the distance between neighbours, within bounds set by the scene's depth.
func (m *Model) CameraSize() float64 {
	const samples = 100
	var gaps, depths []float64
	for i := 0; i < len(m.Images); i += 1 + len(m.Images)/samples {
		from, gap := m.Images[i].Center().Scale(-1), math.Inf(1)
		for j, other := range m.Images {
			if j != i {
				gap = min(gap, other.Center().Add(from).Norm())
			}
		}
		gaps = append(gaps, gap)
	}
	for i := 0; i < len(m.Points); i += 1 + len(m.Points)/samples {
		if p := m.Points[i]; len(p.Track) > 0 {
			depths = append(depths, m.Image(int(p.Track[0].Image)).Center().Add(p.Position.Scale(-1)).Norm())
		}
	}
	median := func(values []float64) float64 {
		if slices.Sort(values); len(values) == 0 || math.IsInf(values[len(values)/2], 0) {
			return 0
		}
		return values[len(values)/2]
	}
	size := 0.7 * median(gaps)
	if depth := median(depths); depth > 0 {
		size = max(depth/25, min(size, depth/7))
	}
	return cmp.Or(size, 1)
}
