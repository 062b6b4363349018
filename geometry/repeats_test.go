package geometry

import (
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// addWindows puts rows of identical windows on the scene's plane, which must
// hold its first points, and matches each window to the next one.
func (s *scene) addWindows() {
	const columns, rows, corners = 5, 3, 15
	var onPlane []twoview.Correspondence
	for i, p := range s.a.Frames[:100] {
		q := s.b.Frames[i]
		onPlane = append(onPlane, twoview.Correspondence{X1: float64(p.X), Y1: float64(p.Y), X2: float64(q.X), Y2: float64(q.Y), Weight: 1})
	}
	h := twoview.FitHomography(onPlane)
	r := rand.New(rand.NewPCG(8, 8))
	for corner := range rows * corners {
		x, y := 300+60*r.Float64(), 200+float64(corner%rows)*250+60*r.Float64()
		first := len(s.a.Frames)
		for column := range columns {
			u, v := twoview.Transfer(&h, x+200*float64(column), y)
			s.add(r, x+200*float64(column), y, u, v, false)
			index := first + column
			copy(s.a.Descriptors.Row(index), s.a.Descriptors.Row(first))
			copy(s.b.Descriptors.Row(index), s.b.Descriptors.Row(first))
			if column > 0 {
				s.matches = append(s.matches, feature.Match{A: int32(index), B: int32(index - 1), Score: 0.8})
			}
		}
	}
}

func TestRepeatedWindowsDoNotDragTheEpipoles(t *testing.T) {
	credulous := NewAuto()
	credulous.RejectRepeats = false
	for seed := range uint64(4) {
		s := recipe{inliers: 1000, planar: 0.95, noise: 0.3}.build(seed)
		s.addWindows()
		if e := s.poseError(NewAuto().Estimate(s.a, s.b, s.matches)); e > 1 {
			t.Errorf("the pose is %.1f° off", e)
		}
		if e := s.poseError(credulous.Estimate(s.a, s.b, s.matches)); e < 2 {
			t.Errorf("the windows mislead nothing: without the step the pose is %.1f° off", e)
		}
	}
}
