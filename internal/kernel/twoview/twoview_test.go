package twoview

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func randomVector(r *rand.Rand, spread float64) mat3.Vector {
	return mat3.Vector{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Scale(spread)
}

// randomScene has cameras of focal length one, and relief about the plane z = 6.
func randomScene(r *rand.Rand, n int, relief, noise float64) (pose.Pose, []Correspondence) {
	motion := pose.Pose{R: mat3.Rotation(randomVector(r, 0.15)), T: randomVector(r, 1).Unit()}
	return motion, observe(r, motion, n, relief, noise)
}

func observe(r *rand.Rand, motion pose.Pose, n int, relief, noise float64) []Correspondence {
	corrs := make([]Correspondence, n)
	for i := range corrs {
		a := mat3.Vector{5*r.Float64() - 2.5, 5*r.Float64() - 2.5, 6 + relief*(2*r.Float64()-1)}
		b := motion.R.Apply(a).Add(motion.T)
		corrs[i] = Correspondence{
			a[0]/a[2] + noise*r.NormFloat64(), a[1]/a[2] + noise*r.NormFloat64(),
			b[0]/b[2] + noise*r.NormFloat64(), b[1]/b[2] + noise*r.NormFloat64(), 1, 0,
		}
	}
	return corrs
}

func planeMap(motion pose.Pose) mat3.Matrix {
	return motion.R.Add(motion.T.Outer(mat3.Vector{0, 0, 1.0 / 6}))
}

func same(a, b mat3.Matrix) bool { return 1-math.Abs(a.Unit().Dot(b.Unit())) < 1e-8 }

type solverCase struct {
	name   string
	size   int
	relief float64
	solve  func([]mat3.Matrix, []Correspondence) []mat3.Matrix
	truth  func(pose.Pose) mat3.Matrix
}

var solverCases = []solverCase{
	{"seven points", 7, 2, SevenPoint, pose.Pose.Essential},
	{"five points", 5, 2, FivePoint, pose.Pose.Essential},
	{"five coplanar points", 5, 0, FivePoint, pose.Pose.Essential},
	{"four points", 4, 0, FourPoint, planeMap},
	{"fundamental fit", 12, 2, func(dst []mat3.Matrix, p []Correspondence) []mat3.Matrix { return append(dst, FitFundamental(p, nil)) }, pose.Pose.Essential},
	{"homography fit", 6, 0, func(dst []mat3.Matrix, p []Correspondence) []mat3.Matrix { return append(dst, FitHomography(p)) }, planeMap},
}

func TestSolversFindTheTruth(t *testing.T) {
	for _, c := range solverCases {
		r := rand.New(rand.NewPCG(1, 1))
		found := 0
		for i := range 1000 {
			motion, corrs := randomScene(r, c.size, c.relief, 0)
			if i%10 < 2 {
				// A slide along an axis puts exact zeros into the matrix.
				motion = pose.Pose{R: mat3.Identity(), T: mat3.Identity().Row(i % 10)}
				corrs = observe(r, motion, c.size, c.relief, 0)
			}
			if slices.ContainsFunc(c.solve(nil, corrs), func(m mat3.Matrix) bool { return same(m, c.truth(motion)) }) {
				found++
			}
		}
		if found < 980 {
			t.Errorf("%s: found %d of 1000", c.name, found)
		}
	}
}

func TestSolversSurviveCoincidentPoints(t *testing.T) {
	for _, c := range solverCases {
		for _, v := range []float64{0, 0.25, math.NaN()} {
			for _, m := range c.solve(nil, slices.Repeat([]Correspondence{{v, v, v, v, 1, 0}}, c.size)) {
				if m != (mat3.Matrix{}) {
					t.Errorf("%s at %g: got %v", c.name, v, m)
				}
			}
		}
	}
}

func TestPlaneAndParallaxAreInverses(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		motion, off := randomScene(r, 2, 2, 0)
		e, h := motion.Essential(), planeMap(motion)
		if got := PlaneThrough(&e, [3]Correspondence(observe(r, motion, 3, 0, 0))); !same(got, h) {
			t.Fatalf("plane %v, want %v", got, h)
		}
		if got := FromParallax(&h, off[0], off[1]); !same(got, e) {
			t.Fatalf("matrix %v, want %v", got, e)
		}
	}
}

// homographySampson is the definition: gᵀ(JJᵀ)⁻¹g.
func homographySampson(h mat3.Matrix, p Correspondence) float64 {
	q := h.Apply(p.First())
	u, v := q[0]-q[2]*p.X2, q[1]-q[2]*p.Y2
	du, dv := mat3.Vector{h[0] - h[6]*p.X2, h[1] - h[7]*p.X2}, mat3.Vector{h[3] - h[6]*p.Y2, h[4] - h[7]*p.Y2}
	uu, vv, uv := du.Dot(du)+q[2]*q[2], dv.Dot(dv)+q[2]*q[2], du.Dot(dv)
	return p.Weight * (u*u*vv - 2*u*v*uv + v*v*uu) / (uu*vv - uv*uv)
}

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(3, 3))
		for _, n := range []int{0, 1, 7, 8, 9, 65, 300} {
			motion, corrs := randomScene(r, n, 0.05, 0.002)
			for i := range corrs {
				corrs[i].Weight = 0.5 + r.Float64()
			}
			points, g, h := NewPoints(corrs), RadialFundamental{F: motion.Essential()}, planeMap(motion)
			checkErrors(t, points.Errors(Epipolar, &g.F), corrs, func(p Correspondence) float64 { return g.Error(&p) })
			checkErrors(t, points.Errors(Projective, &h), corrs, func(p Correspondence) float64 { return homographySampson(h, p) })
			for _, relation := range []Relation{Epipolar, Projective} {
				if count, score := points.Errors(relation, &mat3.Matrix{}).Tally(1, 1); count != 0 || score != 0 {
					t.Errorf("the zero matrix has %d inliers and scores %g", count, score)
				}
			}
		}
	})
}

func checkErrors(t *testing.T, errors Errors, corrs []Correspondence, definition func(Correspondence) float64) {
	t.Helper()
	const limit, reach = 5e-6, 1e-5
	wantCount, wantScore := 0, 0.0
	for i, p := range corrs {
		got := float64(errors[i])
		if want := definition(p); !(math.Abs(math.Sqrt(got)-math.Sqrt(want)) < 2e-6) {
			t.Fatalf("pair %d of %d has error %g, want %g", i, len(corrs), got, want)
		}
		if got <= limit {
			wantCount++
		}
		wantScore += max(0, 1-got/reach)
	}
	if count, score := errors.Tally(limit, reach); count != wantCount || !(math.Abs(score-wantScore) < 1e-3) {
		t.Errorf("%d corrs tally %d and %g, want %d and %g", len(corrs), count, score, wantCount, wantScore)
	}
}

func TestSlopesMatchDifferences(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	motion, corrs := randomScene(r, 20, 2, 0.02)
	g := RadialFundamental{motion.Essential(), [2]float64{-0.2, 0.1}}
	for _, p := range corrs {
		var jacobian, unused [entries]float64
		residual := g.linearize(&p, &jacobian)
		if math.Abs(residual*residual-g.Error(&p)) > 1e-15 {
			t.Fatalf("residual %g does not square to %g", residual, g.Error(&p))
		}
		for i, slope := range jacobian {
			const nudge = 1e-8
			moved := g
			if i < 9 {
				moved.F[i] += nudge
			} else {
				moved.Distortion[i-9] += nudge
			}
			if want := (moved.linearize(&p, &unused) - residual) / nudge; math.Abs(slope-want) > 1e-5 {
				t.Fatalf("slope %d is %g, want %g", i, slope, want)
			}
		}
	}
}

func TestRefinersReachTheTruth(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	loss := Loss{Scale: 1e-6, Cutoff: 1e-2, Weight: 100}
	unit := [2]Intrinsics{{Focal: 1}, {Focal: 1}}
	prior := &Prior{Intrinsics: unit, FocalSpread: [2]float64{0.5, 0.5}, CentreSpread: 0.02, DistortionSpread: 0.2}
	for range 20 {
		motion, corrs := randomScene(r, 100, 2, 0)
		near := pose.Pose{R: mat3.Rotation(randomVector(r, 0.005)).Mul(motion.R), T: motion.T.Add(randomVector(r, 0.02))}.Essential()
		free, _ := RadialFundamental{F: near}.Refine(corrs, loss, 50)
		fixed, _ := NewCameras(near, unit, nil, corrs).Refine(corrs, loss, 50)
		loose, _ := NewCameras(near, [2]Intrinsics{{Focal: 1.1, Distortion: 0.02}, {Focal: 1.05}}, prior, corrs).Refine(corrs, loss, 50)
		for i, g := range []RadialFundamental{free, fixed.RadialFundamental(), loose.RadialFundamental()} {
			if e := pose.Error(NewCameras(g.F, unit, nil, corrs).Pose, motion); e > 0.02 {
				t.Errorf("refiner %d ends %g° off", i, e)
			}
		}
	}
}

func BenchmarkSolvers(b *testing.B) {
	for _, c := range solverCases {
		b.Run(c.name, func(b *testing.B) {
			_, corrs := randomScene(rand.New(rand.NewPCG(6, 6)), 256+c.size, c.relief, 0.001)
			var found []mat3.Matrix
			for i := 0; b.Loop(); i++ {
				found = c.solve(found[:0], corrs[i%256:][:c.size])
			}
		})
	}
}

func BenchmarkScore1000(b *testing.B) {
	motion, corrs := randomScene(rand.New(rand.NewPCG(7, 7)), 1000, 2, 0.001)
	points, e := NewPoints(corrs), motion.Essential()
	for b.Loop() {
		points.Errors(Epipolar, &e).Tally(1e-6, 2e-6)
	}
}
