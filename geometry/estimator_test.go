package geometry

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

func eachEstimator(t *testing.T, test func(*testing.T, Estimator)) {
	t.Helper()
	for _, e := range []Estimator{NewAuto(), NewDEGENSAC(), NewHomography()} {
		t.Run(reflect.TypeOf(e).Name(), func(t *testing.T) { test(t, e) })
	}
}

func TestDominantPlaneDoesNotHideTheTrueGeometry(t *testing.T) {
	for _, e := range []Estimator{NewAuto(), NewDEGENSAC()} {
		found := 0
		for seed := range uint64(20) {
			s := recipe{inliers: 400, outliers: 400, planar: 0.95, noise: 0.3}.build(seed)
			if s.poseError(e.Estimate(s.a, s.b, s.matches)) < 1 {
				found++
			}
		}
		t.Logf("%T: %d of 20", e, found)
		if found < 19 {
			t.Errorf("%T found the pose within 1° in %d of 20 scenes", e, found)
		}
	}
}

func TestDEGENSACLabels(t *testing.T) {
	deep := recipe{inliers: 300, outliers: 200, noise: 0.2}.build(1)
	result := NewDEGENSAC().Estimate(deep.a, deep.b, deep.matches)
	requireKind(t, result, Uncalibrated)
	if right, wrong := deep.count(result.Inliers); right < 285 || wrong > 3 {
		t.Errorf("%d right and %d wrong inliers of 300", right, wrong)
	}
	for _, noise := range []float64{0, 0.2} {
		flat := recipe{inliers: 300, outliers: 200, planar: 1, noise: noise}.build(1)
		requireKind(t, NewDEGENSAC().Estimate(flat.a, flat.b, flat.matches), PlanarOrPanoramic)
	}
}

func TestHomographyMapsThePlane(t *testing.T) {
	s := recipe{inliers: 200, outliers: 600, planar: 1, noise: 0.3}.build(2)
	result := NewHomography().Estimate(s.a, s.b, s.matches)
	requireKind(t, result, PlanarOrPanoramic)
	if right, wrong := s.count(result.Inliers); right < 195 || wrong > 0 {
		t.Errorf("%d right and %d wrong inliers of 200", right, wrong)
	}
	h, f := mat3.Matrix(result.H), mat3.Matrix(result.F)
	for _, p := range positions(s.a, s.b, result.Inliers) {
		x, y := twoview.Transfer(&h, p[0], p[1])
		pair := twoview.Correspondence{X1: p[0], Y1: p[1], X2: p[2], Y2: p[3]}
		if math.Hypot(x-p[2], y-p[3]) > 2 || twoview.SymmetricEpipolarError(&f, &pair) > 8 {
			t.Fatalf("the inlier %v does not fit H or F", p)
		}
	}
}

func TestResultsAreRepeatableAndOneToOne(t *testing.T) {
	s := recipe{inliers: 200, outliers: 100, planar: 0.7, noise: 0.2}.build(3)
	for _, m := range s.matches[:100] {
		twin := s.b.Frames[m.B]
		twin.X += 0.1
		s.matches = append(s.matches, m, feature.Match{A: m.A, B: int32(len(s.b.Frames)), Score: 0.9})
		s.b.Frames = append(s.b.Frames, twin)
		s.b.Descriptors.Data = append(s.b.Descriptors.Data, s.b.Descriptors.Row(int(m.B))...)
	}
	eachEstimator(t, func(t *testing.T, e Estimator) {
		given := slices.Clone(s.matches)
		result := e.Estimate(s.a, s.b, given)
		if !slices.Equal(given, s.matches) {
			t.Error("the matches were changed")
		}
		if !reflect.DeepEqual(result, e.Estimate(s.a, s.b, given)) {
			t.Error("a second run differs")
		}
		usedA, usedB := map[int32]bool{}, map[int32]bool{}
		for _, m := range result.Inliers {
			usedA[m.A], usedB[m.B] = true, true
		}
		if n := len(result.Inliers); n < 130 || len(usedA) != n || len(usedB) != n {
			t.Errorf("%d inliers use %d and %d frames", n, len(usedA), len(usedB))
		}
	})
}

func TestDegenerateInputGivesNothing(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	cases := map[string]func(s *scene){
		"no keypoints":  func(s *scene) { s.a, s.b = &feature.Set{}, &feature.Set{Width: 1, Height: 1} },
		"no matches":    func(s *scene) { s.matches = nil },
		"three matches": func(s *scene) { s.matches = s.matches[:3] },
		"one match repeated": func(s *scene) {
			s.matches = slices.Repeat(s.matches[:1], 40)
		},
		"negative indices": func(s *scene) {
			for i := range s.matches {
				s.matches[i].B = -1
			}
		},
	}
	for name, move := range map[string]func(f *feature.Frame){
		"coincident": func(f *feature.Frame) { f.X, f.Y = 5, 5 },
		"collinear":  func(f *feature.Frame) { f.Y = 300 },
		"NaN":        func(f *feature.Frame) { f.X = nan },
		"infinite":   func(f *feature.Frame) { f.Y = inf },
	} {
		cases[name] = func(s *scene) {
			for i := range s.a.Frames {
				move(&s.a.Frames[i])
				move(&s.b.Frames[i])
			}
		}
	}
	eachEstimator(t, func(t *testing.T, e Estimator) {
		for name, spoil := range cases {
			t.Run(name, func(t *testing.T) {
				s := recipe{inliers: 40, planar: 1}.build(4)
				spoil(&s)
				requireKind(t, e.Estimate(s.a, s.b, s.matches), None)
			})
		}
	})
}
