package pose

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

func randomVector(r *rand.Rand, spread float64) mat3.Vector {
	return mat3.Vector{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Scale(spread)
}

func TestFromFundamentalRecoversThePose(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	k1, k2 := Calibration(900, 900, 500, 400), Calibration(1300, 1310, 640, 360)
	for range 200 {
		truth := Pose{mat3.Rotation(randomVector(r, 0.2)), randomVector(r, 1).Unit()}
		matches := make([][4]float64, 20)
		for i := range matches {
			point := randomVector(r, 0.5).Add(mat3.Vector{0, 0, 6})
			a, b := k1.Apply(point), k2.Apply(truth.R.Apply(point).Add(truth.T))
			matches[i] = [4]float64{a[0] / a[2], a[1] / a[2], b[0] / b[2], b[1] / b[2]}
		}
		f := k2.Inverse().T().Mul(truth.Essential()).Mul(k1.Inverse()).Scale(r.NormFloat64())
		got, _ := FromFundamental(f, k1, k2, matches)
		if e := Error(got, truth); e > 1e-4 || got.T.Dot(truth.T) < 0 {
			t.Fatalf("off by %g°, translation %v for %v", e, got.T, truth.T)
		}
	}
}

func TestParallaxAndErrorAreInDegrees(t *testing.T) {
	sideways := Pose{mat3.Identity(), mat3.Vector{1, 0, 0}}
	if got := sideways.Parallax([]Rays{{{0, 0, 1}, {1, 0, 1}}}); math.Abs(got-45) > 1e-9 {
		t.Errorf("parallax %g, want 45", got)
	}
	turned := Pose{mat3.Rotation(mat3.Vector{0, math.Pi / 6, 0}), mat3.Vector{-2, 0, 0}}
	if got := Error(sideways, turned); math.Abs(got-30) > 1e-9 {
		t.Errorf("error %g, want 30", got)
	}
}

func TestBestRotation(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	truth := mat3.Rotation(randomVector(r, 1))
	rays := make([]Rays, 5)
	for i := range rays {
		v := randomVector(r, 1)
		rays[i] = Rays{v, truth.Apply(v).Scale(3)}
	}
	if got := BestRotation(rays); math.Abs(got.Dot(truth)-3) > 1e-12 {
		t.Errorf("got %v, want %v", got, truth)
	}
}
