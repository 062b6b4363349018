package detect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// harrisScale is one scale of the detector, on the image or on its double.
type harrisScale struct {
	index                        int
	doubled                      bool
	differentiation, integration []float32
}

// blurRadii[i] is the radius for σ = 2^((i-1)/2). It is ⌈3σ⌉, or one more where
// the authors' programs round that way.
var blurRadii = [...]int{3, 3, 5, 7, 9, 13, 17, 25, 34, 49}

func sigmaOf(index int) float64 { return math.Exp2(float64(index) / 2) }

func newHarrisScale(index int, doubled bool) *harrisScale {
	sigma, inner, outer := sigmaOf(index), blurRadii[index], blurRadii[index+1]
	if doubled {
		radii := [...]int{5, 6, 9}
		sigma, inner, outer = 2*sigma, radii[index], radii[index+1]
	}
	return &harrisScale{index, doubled, simd.Gaussian(sigma/math.Sqrt2, inner), simd.Gaussian(sigma, outer)}
}

// radius is that of the differentiation blur, and the least distance between corners.
func (s *harrisScale) radius() int { return len(s.differentiation) / 2 }

// windowReach is half the side of the window in which a corner is the maximum.
func (s *harrisScale) windowReach() int { return min(s.radius()-1, 3) }

// corner is a keypoint before ranking.
type corner struct {
	x, y     float32
	response float32
	// shape is the structure tensor over its smaller eigenvalue.
	shape [3]float32
	index int32
}

// byResponse is a total order, so that no result depends on the sorting algorithm.
func byResponse(a, b corner) int {
	if a.response > b.response {
		return -1
	} else if a.response < b.response {
		return 1
	}
	return cmp.Or(cmp.Compare(b.index, a.index), cmp.Compare(a.y, b.y), cmp.Compare(a.x, b.x))
}

// minAxisRatio is the roundness that a corner's ellipse must exceed.
const minAxisRatio = 0.25

// kappaForecast brackets the κ of a scale from those of the coarser ones. The
// constants come from some forty photos. A miss costs time, not accuracy.
type kappaForecast struct{ latest, before float64 }

func (k *kappaForecast) bracket() (low, high float64) {
	expected, spread := 0.08, 2.0
	if k.before > 0 {
		expected, spread = 0.95*k.latest*math.Pow(k.latest/k.before, 0.9), 1.3
	} else if k.latest > 0 {
		expected, spread = 0.95*k.latest, 1.4
	}
	return expected / spread, expected * spread
}

func (k *kappaForecast) observe(kappa float64) { k.latest, k.before = kappa, k.latest }

// cornerFinder holds the buffers of one detection.
type cornerFinder struct {
	scan     maximaScan
	spacer   spacer
	forecast kappaForecast
	ranked   []uint64
	corners  []corner
}

func newCornerFinder() *cornerFinder {
	f := new(cornerFinder)
	f.scan.field.storeLimit = maxStoredEdges
	return f
}

// findScale appends the corners of one scale to f.corners, strongest first.
func (f *cornerFinder) findScale(ctx context.Context, img *feature.Image, scale *harrisScale, colour bool) error {
	s := &f.scan
	if err := s.field.prepare(ctx, img, scale, colour); err != nil {
		return err
	}
	low, high := f.forecast.bracket()
	if err := s.run(ctx, bracket{float32(low), float32(high)}); err != nil {
		return err
	}
	if s.det.deviation() == 0 || s.trace2.deviation() == 0 {
		return nil
	}
	kappa := s.det.deviation() / s.trace2.deviation()
	f.forecast.observe(kappa)
	blend := (kappa - low) / (high - low)
	if blend < 0 || blend > 1 {
		blend = 0
		if err := s.run(ctx, bracket{float32(kappa), float32(kappa)}); err != nil {
			return err
		}
	}
	f.rankMaxima(kappa, blend)
	f.spacer.reset(s.field.width, s.field.height, len(f.ranked), float64(scale.radius()))
	f.corners = slices.Grow(f.corners, len(f.ranked))
	for _, key := range slices.Backward(f.ranked) {
		c := s.candidates.at(int(uint32(key)))
		x, y := s.position(c, blend)
		if masked(img, x, y) || !f.spacer.accept(float32(c.x), float32(c.y)) {
			continue
		}
		if shape, ok := roundShape(c.tensor); ok {
			f.corners = append(f.corners, corner{x, y, math.Float32frombits(uint32(key >> 32)), shape, int32(scale.index)})
		}
	}
	return nil
}

// rankMaxima lists the true maxima with a positive response, weakest first. Each
// entry has the response's bits above the index of the candidate.
func (f *cornerFinder) rankMaxima(kappa, blend float64) {
	s := &f.scan
	offset, deviation := s.det.mean()-kappa*s.trace2.mean(), s.det.deviation()
	f.ranked = resized(f.ranked, s.candidates.count)[:0]
	for i := range s.candidates.count {
		c := s.candidates.at(i)
		response := float32((c.centre.at(blend) - offset) / deviation)
		if response > 0 && float64(c.from) < blend && blend < float64(c.to) {
			f.ranked = append(f.ranked, uint64(math.Float32bits(response))<<32|uint64(i))
		}
	}
	slices.Sort(f.ranked)
}

// position refines a maximum with a parabola along each axis, and maps it to
// the original image.
func (s *maximaScan) position(c *candidate, blend float64) (x, y float32) {
	refine := func(pixel int32, size int, sides [2]bracket) float32 {
		position := float64(pixel)
		before, after := sides[0].at(blend), sides[1].at(blend)
		curvature := 2*c.centre.at(blend) - before - after
		if pixel >= 2 && int(pixel) <= size-2 && curvature > 0 {
			position += min(max((after-before)/(2*curvature), -0.5), 0.5)
		}
		if s.field.scale.doubled {
			position = fromDoubled(position)
		}
		return float32(position)
	}
	return refine(c.x, s.field.width, c.sides[0]), refine(c.y, s.field.height, c.sides[1])
}

// roundShape divides a tensor by its smaller eigenvalue, unless it is too
// elongated for a corner.
func roundShape(tensor [3]float32) (shape [3]float32, ok bool) {
	xx, xy, yy := float64(tensor[0]), float64(tensor[1]), float64(tensor[2])
	mean, spread := (xx+yy)/2, math.Sqrt((xx-yy)*(xx-yy)/4+xy*xy)
	smaller, larger := mean-spread, mean+spread
	if smaller <= minAxisRatio*minAxisRatio*larger {
		return shape, false
	}
	return [3]float32{float32(xx / smaller), float32(xy / smaller), float32(yy / smaller)}, true
}
