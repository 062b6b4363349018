package filter

import (
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

func TestOnlyAStampThatKeepsItsCornerIsOne(t *testing.T) {
	// In the narrow photo the text lies mostly in the left third, and in the wide one in the right.
	for shift, want := range map[[2]float32]bool{{0, 0}: true, {30, -25}: false} {
		a, b := &feature.Set{Width: 1500, Height: 1000}, &feature.Set{Width: 440, Height: 380}
		var inliers []feature.Match
		for i := range int32(30) {
			left, up := 380-4*float32(i), 30+7*float32(i%3)
			a.Frames = append(a.Frames, feature.Frame{X: 1500 - left, Y: 1000 - up})
			b.Frames = append(b.Frames, feature.Frame{X: 440 - left + shift[0], Y: 380 - up + shift[1]})
			inliers = append(inliers, feature.Match{A: i, B: i})
		}
		if got := OnlyStamp(a, b, inliers); got != want {
			t.Errorf("shifted by %v: got %v", shift, got)
		}
	}
}
