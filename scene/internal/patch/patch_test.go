package patch

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestKernelsMatchTheirTwins(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		var template Template
		var a, twin Aligner
		for i := range area {
			template[i], a.seen[i] = int8(random.Uint32()), 255*random.Float32()
		}
		near := func(what string, got, want, tolerance float32) {
			t.Helper()
			if d := got - want; !(max(d, -d) <= tolerance) {
				t.Fatalf("%s: got %g, want %g", what, got, want)
			}
		}
		widen(a.template(), &template)
		widenPortable(twin.template(), &template)
		fillBasis(&a.basis, &a.padded, &coordinates.u, &coordinates.v, &coordinates.root)
		fillBasisPortable(&twin.basis, &twin.padded, &coordinates.u, &coordinates.v, &coordinates.root)
		var got, want [terms]float32
		near("squares", project(&got, &a.basis, &a.seen, &coordinates.root, 100), projectPortable(&want, &twin.basis, &a.seen, &coordinates.root, 100), 0.02)
		for term := range terms {
			near("product", got[term], want[term], 0.01)
			for i := range area {
				near("basis", a.basis[term][i], twin.basis[term][i], 1e-5)
			}
		}
		blended := template
		blend(&blended, &a.seen, 0.7, 0.9, -110)
		blendPortable(&template, &a.seen, 0.7, 0.9, -110)
		for i := range area {
			near("blend", float32(blended[i]), float32(template[i]), 1)
		}
	})
}

const pictureSide = 64

// waves draws a texture about a centre, under a linear map from pixels.
func waves(seed uint64, x0, y0 float64, m [4]float64, gain, offset float64) *describe.Pyramid {
	random := rand.New(rand.NewPCG(seed, 3))
	var parts [12][3]float64
	for i := range parts {
		parts[i] = [3]float64{1.4*random.Float64() - 0.7, 1.4*random.Float64() - 0.7, 7 * random.Float64()}
	}
	img := feature.NewImage(pictureSide, pictureSide, 1)
	for i := range img.Pix {
		x, y, sum := float64(i%pictureSide)-x0, float64(i/pictureSide)-y0, 0.0
		for _, p := range parts {
			sum += math.Sin(p[0]*(m[0]*x+m[1]*y) + p[1]*(m[2]*x+m[3]*y) + p[2])
		}
		img.Pix[i] = uint8(math.Round(offset + gain*sum))
	}
	return describe.NewPyramid(img)
}

func TestAlignFindsAKnownWarp(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		start := feature.Frame{X: 32, Y: 32, A: [4]float32{9, 0, 0, 9}}
		for seed := range uint64(20) {
			random := rand.New(rand.NewPCG(seed, 4))
			within := func(limit float64) float64 { return limit * (2*random.Float64() - 1) }
			var a Aligner
			var template Template
			a.Take(&template, waves(seed, 32, 32, [4]float64{1, 0, 0, 1}, 10, 128), start)
			x, y := 32+within(3), 32+within(3)
			darker := waves(seed, x, y, [4]float64{1 + within(0.1), within(0.1), within(0.1), 1 + within(0.1)}, 5, 70)
			if !a.Aim(&template) {
				t.Fatalf("seed %d: no texture", seed)
			}
			near, _ := a.Scan(darker, start)
			found, correlation := a.Align(darker, near)
			if miss := math.Hypot(float64(found.X)-x, float64(found.Y)-y); miss > 0.15 || correlation < 0.98 {
				t.Errorf("seed %d: off by %.2f pixels, with a correlation of %.2f", seed, miss, correlation)
			}
		}
	})
}

func TestBlankPatchesDoNotAlign(t *testing.T) {
	var a Aligner
	var template Template
	frame, identity := feature.Frame{X: 32, Y: 32, A: [4]float32{9, 0, 0, 9}}, [4]float64{1, 0, 0, 1}
	blank := waves(1, 0, 0, identity, 0, 255)
	if a.Take(&template, blank, frame); a.Aim(&template) {
		t.Error("a blank template has texture")
	}
	a.Take(&template, waves(1, 0, 0, identity, 10, 128), frame)
	a.Aim(&template)
	lost := feature.Frame{X: float32(math.NaN())}
	for _, f := range []feature.Frame{frame, lost} {
		if _, correlation := a.Align(blank, f); correlation != 0 {
			t.Errorf("correlation %g at %v", correlation, f)
		}
	}
}
