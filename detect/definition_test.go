package detect

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// This file holds one scale of HarrisZ as it is defined, on whole planes of float64.

type plane struct {
	width, height int
	values        []float64
}

func newPlane(width, height int, value func(x, y int) float64) plane {
	p := plane{width, height, make([]float64, width*height)}
	for i := range p.values {
		p.values[i] = value(i%width, i/width)
	}
	return p
}

func (p plane) at(x, y int) float64 { return p.values[y*p.width+x] }

func (p plane) like(value func(x, y int) float64) plane { return newPlane(p.width, p.height, value) }

func (p plane) transposed() plane {
	return newPlane(p.height, p.width, func(x, y int) float64 { return p.at(y, x) })
}

func (p plane) doubledAcross() plane {
	sinc := func(t float64) float64 { return math.Sin(math.Pi*t) / (math.Pi * t) }
	return newPlane(2*p.width, p.height, func(x, y int) float64 {
		var sum, total float64
		for j := max(x/2-3, 0); j < min(x/2+4, p.width); j++ {
			if t := float64(j) - (float64(x)/2 - 0.25); math.Abs(t) < 3 {
				weight := sinc(t) * sinc(t/3)
				sum, total = sum+weight*p.at(j, y), total+weight
			}
		}
		return min(max(math.Round(sum/total), 0), 255)
	})
}

func (p plane) blurred(taps []float32) plane {
	for range 2 {
		p = p.like(func(x, y int) (sum float64) {
			for t, w := range taps {
				i := x + t - len(taps)/2
				for i < 0 || i >= p.width {
					i = min(max(i, -i), 2*(p.width-1)-i)
					i = max(i, -i)
				}
				sum += float64(w) * p.at(i, y)
			}
			return sum
		}).transposed()
	}
	return p
}

func (p plane) gradient(dx, dy int) plane {
	return p.like(func(x, y int) float64 {
		if min(x, y, p.width-1-x, p.height-1-y) == 0 {
			return 0
		}
		return p.at(x+dx, y+dy) - p.at(x-dx, y-dy)
	})
}

func (p plane) zScores() plane {
	var mean, variance float64
	for _, v := range p.values {
		mean += v / float64(len(p.values))
	}
	for _, v := range p.values {
		variance += (v - mean) * (v - mean) / float64(len(p.values))
	}
	return p.like(func(x, y int) float64 { return (p.at(x, y) - mean) / math.Sqrt(variance) })
}

func (p plane) isPeak(x, y, reach int) bool {
	for v := max(y-reach, 0); v <= min(y+reach, p.height-1); v++ {
		if slices.Max(p.values[v*p.width:][max(x-reach, 0):min(x+reach+1, p.width)]) > p.at(x, y) {
			return false
		}
	}
	return true
}

// definedResponse returns the response and the edge mask.
func definedResponse(img *feature.Image, scale *harrisScale) (response, mask plane) {
	var rgb [3]plane
	for c := range rgb {
		rgb[c] = newPlane(img.Width, img.Height, func(x, y int) float64 { return float64(img.Pix[(y*img.Width+x)*3+c]) })
		if scale.doubled {
			rgb[c] = rgb[c].doubledAcross().transposed().doubledAcross().transposed()
		}
	}
	like := rgb[0].like
	luma := like(func(x, y int) float64 { return 0.2989*rgb[0].at(x, y) + 0.587*rgb[1].at(x, y) + 0.114*rgb[2].at(x, y) })
	value := like(func(x, y int) float64 { return max(rgb[0].at(x, y), rgb[1].at(x, y), rgb[2].at(x, y)) })
	var gradients, edges [2]plane
	for axis := range 2 {
		l, v := luma.gradient(1-axis, axis), value.gradient(1-axis, axis)
		gradients[axis] = l.blurred(scale.differentiation)
		edges[axis] = like(func(x, y int) float64 {
			if math.Abs(v.at(x, y)) > math.Abs(l.at(x, y)) {
				return v.at(x, y)
			}
			return l.at(x, y)
		}).blurred(scale.differentiation)
	}
	strength := like(func(x, y int) float64 { return math.Hypot(edges[0].at(x, y), edges[1].at(x, y)) }).zScores()
	mask = like(func(x, y int) float64 { return min(math.Ceil(max(strength.at(x, y), 0)), 1) }).blurred(scale.differentiation)
	moment := func(a, b plane) plane {
		return like(func(x, y int) float64 { return mask.at(x, y) * mask.at(x, y) * a.at(x, y) * b.at(x, y) }).blurred(scale.integration)
	}
	xx, xy, yy := moment(gradients[0], gradients[0]), moment(gradients[0], gradients[1]), moment(gradients[1], gradients[1])
	det := like(func(x, y int) float64 { return xx.at(x, y)*yy.at(x, y) - xy.at(x, y)*xy.at(x, y) }).zScores()
	trace2 := like(func(x, y int) float64 { return math.Pow(xx.at(x, y)+yy.at(x, y), 2) }).zScores()
	return like(func(x, y int) float64 { return det.at(x, y) - trace2.at(x, y) }), mask
}

// patchwork is overlapping rectangles of random colours, with some noise.
func patchwork(seed uint64, width, height int) *feature.Image {
	random := rand.New(rand.NewPCG(seed, 0))
	img := feature.NewImage(width, height, 3)
	for range 5 + width*height/60 {
		left, top, colour := random.IntN(width+8)-8, random.IntN(height+8)-8, random.Uint32()
		right, bottom := min(left+3+random.IntN(20), width), min(top+3+random.IntN(20), height)
		for y := max(top, 0); y < bottom; y++ {
			for i := 3 * max(left, 0); i < 3*right; i++ {
				img.Pix[3*y*width+i] = uint8(colour >> (8 * (i % 3)))
			}
		}
	}
	for i := range img.Pix {
		img.Pix[i] ^= uint8(random.IntN(8))
	}
	return img
}

// The sizes cover planes smaller than a blur, and several strips. The modes cover
// stored and recomputed edges, and a forecast of κ that hits and one that misses.
func TestStreamedMaximaMatchDefinition(t *testing.T) {
	total := 0
	for _, size := range [][2]int{{4, 5}, {7, 40}, {33, 21}, {270, 12}, {531, 14}} {
		img := patchwork(1, size[0], size[1])
		for _, scale := range []*harrisScale{newHarrisScale(0, false), newHarrisScale(1, true), newHarrisScale(3, false)} {
			if testing.Short() && (size[0] != 270 || !scale.doubled) {
				continue
			}
			response, mask := definedResponse(img, scale)
			want := map[[2]int32]float64{}
			for i, r := range response.values {
				if x, y := i%mask.width, i/mask.width; r > 0 && mask.values[i] > minMask && response.isPeak(x, y, scale.windowReach()) {
					want[[2]int32{int32(x), int32(y)}] = r
				}
			}
			total += len(want)
			testenv.EachPath(t, func(t *testing.T) {
				for mode := range 4 {
					f := newCornerFinder()
					f.scan.field.storeLimit *= mode % 2
					f.forecast.latest = float64(mode/2) * 10
					if err := f.findScale(t.Context(), img, scale, true); err != nil {
						t.Fatal(err)
					}
					if len(f.ranked) != len(want) {
						t.Fatalf("%v, scale %d, mode %d: %d maxima, want %d", size, scale.index, mode, len(f.ranked), len(want))
					}
					for _, key := range f.ranked {
						c, got := f.scan.candidates.at(int(uint32(key))), math.Float32frombits(uint32(key>>32))
						if r, ok := want[[2]int32{c.x, c.y}]; !ok || !near(got, float32(r), 2e-3) {
							t.Fatalf("%v, scale %d, mode %d: response %g at (%d, %d), want %g", size, scale.index, mode, got, c.x, c.y, r)
						}
					}
				}
			})
		}
	}
	if total < 20 {
		t.Errorf("only %d maxima were compared", total)
	}
}
