package geometry

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// stateFocal gives both sets the true focal length times a factor. Zero is unknown.
func (s scene) stateFocal(factor float64) scene {
	s.a.Intrinsics = feature.Intrinsics{Focal: factor * s.k[0], CX: s.k[2], CY: s.k[5]}
	s.b.Intrinsics = s.a.Intrinsics
	return s
}

func TestAutoUsesRightFocalLengthsAndSurvivesWrongOnes(t *testing.T) {
	for factor, want := range map[float64]Kind{0: Uncalibrated, 1: Calibrated, 0.4: Uncalibrated, 3: Uncalibrated, math.NaN(): Uncalibrated} {
		for seed := range uint64(4) {
			s := recipe{inliers: 500, outliers: 500, noise: 0.3}.build(seed).stateFocal(factor)
			result := NewAuto().Estimate(s.a, s.b, s.matches)
			requireKind(t, result, want)
			if right, wrong := s.count(result.Inliers); right < 490 || wrong > 8 || s.poseError(result) > 0.5 {
				t.Errorf("focal times %g: %d right and %d wrong inliers, %.2f° off", factor, right, wrong, s.poseError(result))
			}
			if want != Calibrated {
				continue
			}
			_, rays := pose.FromFundamental(mat3.Matrix(result.F), s.k, s.k, positions(s.a, s.b, result.Inliers))
			if found, _ := pose.FromEssential(mat3.Matrix(result.E), rays); pose.Error(found, s.motion) > 0.5 {
				t.Errorf("E is %.2f° off", pose.Error(found, s.motion))
			}
		}
	}
}

func TestAutoLabelsFlatPairs(t *testing.T) {
	for _, focal := range []float64{0, 1, 2} {
		for seed := range uint64(4) {
			wall := recipe{inliers: 500, outliers: 200, planar: 1, noise: 0.3}.build(seed).stateFocal(focal)
			requireKind(t, NewAuto().Estimate(wall.a, wall.b, wall.matches), Planar)

			turn := recipe{inliers: 500, outliers: 200, still: true, noise: 0.3}.build(seed).stateFocal(focal)
			result := NewAuto().Estimate(turn.a, turn.b, turn.matches)
			requireKind(t, result, Panoramic)
			if right, wrong := turn.count(result.Inliers); right < 490 || wrong > 0 {
				t.Errorf("the panorama has %d right and %d wrong inliers", right, wrong)
			}

			wide := recipe{inliers: 500, outliers: 200, still: true, noise: 0.3, barrel: -0.1}.build(seed).stateFocal(focal)
			requireKind(t, NewAuto().Estimate(wide.a, wide.b, wide.matches), Panoramic)

			copies := NewAuto().Estimate(wall.a, wall.a, wall.matches)
			requireKind(t, copies, Panoramic)
			if len(copies.Inliers) != len(wall.matches) || 1-mat3.Matrix(copies.H).Unit().Dot(mat3.Identity().Unit()) > 1e-9 {
				t.Errorf("copies have %d inliers and H %v", len(copies.Inliers), copies.H)
			}
		}
	}
}

func TestAutoRefusesChance(t *testing.T) {
	unfiltered := NewAuto()
	unfiltered.Coherence, unfiltered.MaxSamples = false, 3000
	for seed := range uint64(3) {
		for _, n := range []int{50, 500, 5000} {
			s := recipe{outliers: n}.build(seed)
			requireKind(t, NewAuto().Estimate(s.a, s.b, s.matches), None)
			requireKind(t, unfiltered.Estimate(s.a, s.b, s.matches), None)
		}
	}
}

func TestConfidenceFollowsTheEvidenceAndNotGuidedMatches(t *testing.T) {
	keepAll, unguided := NewAuto(), NewAuto()
	keepAll.RejectWeak, unguided.RejectWeak, unguided.Guided = false, false, false
	s := recipe{inliers: 300, unmatched: 2000, outliers: 300, noise: 0.3}.build(1)
	grown, plain := keepAll.Estimate(s.a, s.b, s.matches), unguided.Estimate(s.a, s.b, s.matches)
	if len(grown.Inliers) < 3*len(plain.Inliers) || grown.Evidence.Clear > plain.Evidence.Clear+10 || plain.Confidence < 0.9 {
		t.Errorf("%d inliers have %+v, and %d have %+v", len(grown.Inliers), grown.Evidence, len(plain.Inliers), plain.Evidence)
	}
	for i := range s.matches {
		s.matches[i].Score = 0.9
	}
	if vague := keepAll.Estimate(s.a, s.b, s.matches); vague.Evidence.Clear > 0 || vague.Confidence > 0.7 {
		t.Errorf("matches without a clear winner have %+v, and a confidence of %.2f", vague.Evidence, vague.Confidence)
	}
}

// stamp adds n matches in the bottom right corners, where the second photo's stamp is zoom times as large.
func (s *scene) stamp(n int, zoom, jitter float64) {
	r := rand.New(rand.NewPCG(9, 9))
	for range n {
		x, y := 40+300*r.Float64(), 30+50*r.Float64()
		// What lies behind a real stamp moves its corners by a pixel or two.
		s.add(r, float64(s.a.Width)-x+jitter*r.NormFloat64(), float64(s.a.Height)-y, float64(s.b.Width)-zoom*x, float64(s.b.Height)-zoom*y, true)
	}
}

func TestAutoIgnoresDateStamps(t *testing.T) {
	for _, c := range []struct{ zoom, jitter float64 }{{1, 0}, {1.2, 0}, {1, 1.5}, {1.2, 1.5}} {
		unrelated := recipe{outliers: 300}.build(1)
		unrelated.b.Height = 1100
		unrelated.stamp(150, c.zoom, c.jitter)
		requireKind(t, NewAuto().Estimate(unrelated.a, unrelated.b, unrelated.matches), Watermark)

		s := recipe{inliers: 250, outliers: 100, noise: 0.3}.build(2)
		s.stamp(400, c.zoom, c.jitter)
		result := NewAuto().Estimate(s.a, s.b, s.matches)
		requireKind(t, result, Uncalibrated)
		if right, wrong := s.count(result.Inliers); right < 200 || wrong > 3 || s.poseError(result) > 1 {
			t.Errorf("%d right and %d wrong inliers, %.2f° off", right, wrong, s.poseError(result))
		}
	}
}

func TestGuidedMatchingFindsWhatTheMatcherMissed(t *testing.T) {
	s := recipe{inliers: 500, unmatched: 2500, outliers: 1000, noise: 0.3}.build(3)
	if right, wrong := s.count(NewAuto().Estimate(s.a, s.b, s.matches).Inliers); right < 2700 || wrong > 20 {
		t.Errorf("%d right and %d wrong inliers of 3000", right, wrong)
	}
	s.b.Descriptors = feature.Descriptors{}
	if right, _ := s.count(NewAuto().Estimate(s.a, s.b, s.matches).Inliers); right < 490 || right > 500 {
		t.Errorf("%d right inliers of 500 without descriptors", right)
	}
}

func TestWideAnglePhotosKeepTheirCorners(t *testing.T) {
	for seed := range uint64(4) {
		s := recipe{inliers: 1000, outliers: 300, noise: 0.3, barrel: -0.25}.build(seed)
		result := NewAuto().Estimate(s.a, s.b, s.matches)
		if right, wrong := s.count(result.Inliers); right < 990 || wrong > 8 || s.poseError(result) > 1 {
			t.Errorf("%d right and %d wrong inliers of 1000, %.2f° off", right, wrong, s.poseError(result))
		}
		// To first order the two models have one coefficient, in units of the focal length.
		if k := result.Distortion[0] * s.k[0] * s.k[0]; k < -0.4 || k > -0.2 {
			t.Errorf("the distortion is %.2f", k)
		}
	}
}

func TestEveryStepCanBeSwitchedOff(t *testing.T) {
	s := recipe{inliers: 400, outliers: 300, noise: 0.3}.build(5).stateFocal(1)
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Auto]()) {
		if field.Type.Kind() != reflect.Bool {
			continue
		}
		o := NewAuto()
		reflect.ValueOf(&o).Elem().FieldByIndex(field.Index).SetBool(false)
		if e := s.poseError(o.Estimate(s.a, s.b, s.matches)); e > 1 {
			t.Errorf("without %s the pose is %.2f° off", field.Name, e)
		}
	}
}

func TestRematchImprovesOnCoarsePoints(t *testing.T) {
	const reduction = 6
	s := recipe{unmatched: 20_000, noise: 0.3, enlarge: reduction}.build(6)
	r := rand.New(rand.NewPCG(6, 6))
	coarse := make([][4]float64, 1000)
	for i := range coarse {
		p, q := s.a.Frames[i], s.b.Frames[i]
		for k, v := range [4]float32{p.X, p.Y, q.X, q.Y} {
			coarse[i][k] = float64(v) + 0.3*reduction*r.NormFloat64()
		}
	}
	result := NewAuto().Rematch(s.a, s.b, coarse)
	requireKind(t, result, Uncalibrated)
	if right, wrong := s.count(result.Inliers); right < 19_000 || wrong > 20 || s.poseError(result) > 0.02 {
		t.Errorf("%d right and %d wrong inliers of 20000, %.3f° off", right, wrong, s.poseError(result))
	}
	for _, bad := range [][][4]float64{nil, coarse[:3], slices.Repeat(coarse[:1], 50), slices.Repeat([][4]float64{{math.NaN()}}, 50)} {
		requireKind(t, NewAuto().Rematch(s.a, s.b, bad), None)
	}
}
