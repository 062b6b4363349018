package aliked

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

const (
	pointsAtOnce = 32 // so that their pixels stay in the L2 cache
	samples      = weights.ALIKEDSamples
	levelWidth   = weights.ALIKEDLevel
)

// descriptors looks at the pixels around each point to place its samples, and
// then at those around each sample.
func (w *workspace) descriptors(points []Point) ([]float32, error) {
	descriptors := make([]float32, len(points)*weights.ALIKEDWidth)
	offsets := make([]float32, pointsAtOnce*2*samples)
	pixels := newPixels(w, pointsAtOnce*samples*4)
	var blend []float32
	reach := float32(max(w.image.Width, w.image.Height)) / 4
	for first := 0; first < len(points); first += pointsAtOnce {
		some := points[first:min(first+pointsAtOnce, len(points))]
		for _, p := range some {
			// The published network keeps the window off the last row and column.
			left, top := max(0, min(int(p.X)-1, w.image.Width-4)), max(0, min(int(p.Y)-1, w.image.Height-4))
			for i := range 9 {
				pixels.add(left+i%3, top+i/3)
			}
		}
		if err := w.offsets.Run(append(pixels.take(), session.Shaped(offsets, len(some), 2*samples))...); err != nil {
			return nil, err
		}
		blend = blend[:0]
		for i, p := range some {
			for s := range samples {
				dx, dy := offsets[2*i*samples+s], offsets[(2*i+1)*samples+s]
				blend = pixels.addAround(blend, p.X+max(-reach, min(reach, dx)), p.Y+max(-reach, min(reach, dy)))
			}
		}
		err := w.describe.Run(append(pixels.take(), session.Shaped(blend, len(some)*samples, 1, 4),
			session.Shaped(descriptors[first*weights.ALIKEDWidth:], len(some), weights.ALIKEDWidth))...)
		if err != nil {
			return nil, err
		}
	}
	return descriptors, nil
}

// pixels collects what the levels hold at some pixels of the image.
type pixels struct {
	*workspace
	count         int
	stem, coarser []float32
}

func newPixels(w *workspace, capacity int) *pixels {
	return &pixels{workspace: w, stem: make([]float32, capacity*weights.ALIKEDStem), coarser: make([]float32, capacity*3*levelWidth)}
}

func (p *pixels) take() []session.Tensor {
	count := p.count
	p.count = 0
	return []session.Tensor{session.Shaped(p.stem, count, weights.ALIKEDStem), session.Shaped(p.coarser, count, 3*levelWidth)}
}

// addAround adds the four pixels around a place, and appends their weights to
// blend. Those outside the image count as zero.
func (p *pixels) addAround(blend []float32, x, y float32) []float32 {
	left, top := float32(math.Floor(float64(x))), float32(math.Floor(float64(y)))
	across, down := [2]float32{left + 1 - x, x - left}, [2]float32{top + 1 - y, y - top}
	for i := range 4 {
		column, row, weight := int(left)+i%2, int(top)+i/2, across[i%2]*down[i/2]
		if column < 0 || row < 0 || column >= p.image.Width || row >= p.image.Height {
			column, row, weight = 0, 0, 0
		}
		p.add(column, row)
		blend = append(blend, weight)
	}
	return blend
}

func (p *pixels) add(x, y int) {
	type vector = [levelWidth]float32
	x, y = x+p.left, y+p.top
	copy(p.stem[p.count*weights.ALIKEDStem:], p.levels[0].pixel(x, y))
	for i := range 3 {
		level := &p.levels[i+1]
		left, right, u := between(x, level.width, p.width)
		top, bottom, v := between(y, level.height, p.height)
		a, b := (*vector)(level.pixel(left, top)), (*vector)(level.pixel(right, top))
		c, d := (*vector)(level.pixel(left, bottom)), (*vector)(level.pixel(right, bottom))
		wa, wb, wc, wd := (1-u)*(1-v), u*(1-v), (1-u)*v, u*v
		dst := (*vector)(p.coarser[(3*p.count+i)*levelWidth:])
		for k := range dst {
			dst[k] = wa*a[k] + wb*b[k] + wc*c[k] + wd*d[k]
		}
	}
	p.count++
}
