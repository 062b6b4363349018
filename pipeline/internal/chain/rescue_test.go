package chain

import (
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

// shiftedTry matches a grid of 40 keypoints to the same grid further right.
func shiftedTry(shift float32) Try {
	try := Try{Verified: &result.Verified{}}
	for side, view := range []*View{&try.A, &try.B} {
		set := &feature.Set{Width: 1000, Height: 800}
		for i := range 40 {
			set.Frames = append(set.Frames, feature.Frame{X: float32(100*(i%8)) + float32(side)*shift, Y: float32(100 * (i / 8))})
		}
		view.Final = &result.Features{Upright: set, ToStored: [6]float64{1, 0, 0, 0, 1, 0}}
	}
	for i := range int32(40) {
		try.Tentative = append(try.Tentative, feature.Match{A: i, B: i})
	}
	return try
}

func TestGuessesConfirmAFirstTryOnlyWhereTheyAgreeWithIt(t *testing.T) {
	for shift, confirms := range map[float32]bool{15: true, 60: false} {
		first := shiftedTry(10)
		first.Inliers, first.Confidence = first.Tentative, 0.4
		joined := new(Chain).Join(first, shiftedTry(shift))
		if len(joined.Inliers) != 40 || (joined.Confidence >= geometry.Confident) != confirms {
			t.Errorf("a shift of %v leaves %d inliers at a confidence of %v", shift, len(joined.Inliers), joined.Confidence)
		}
	}
}
