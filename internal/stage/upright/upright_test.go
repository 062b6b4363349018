package upright

import (
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
)

func TestKnownRelationsUndoEachPhotosTurn(t *testing.T) {
	image := feature.NewImage(7, 5, 1)
	marks := []uint8{1, 2, 3}
	image.Pix[1], image.Pix[13], image.Pix[30] = marks[0], marks[1], marks[2]
	var frames [4][]feature.Frame
	for quarters := range frames {
		for _, mark := range marks {
			at := slices.Index(image.Pix, mark)
			frames[quarters] = append(frames[quarters], feature.Frame{X: float32(at % image.Width), Y: float32(at / image.Width)})
		}
		image, _ = Turn(image)
	}
	turned := []int{1, 0, 3, 0, 2}
	photos := Photos{Count: len(turned), Threads: 1}
	for a := range int32(len(turned) - 1) {
		photos.Known = append(photos.Known, Relate(pairing.Pair{A: a, B: a + 1}, frames[turned[a]], frames[turned[a+1]],
			[]feature.Match{{A: 0, B: 0}, {A: 1, B: 1}, {A: 2, B: 2}}))
	}
	// Previews is nil, so a vote would panic.
	relations, err := photos.Relations(t.Context(), []pairing.Pair{{A: 0, B: 4}})
	if got, want := Quarters(len(turned), relations), []int{3, 0, 1, 0, 2}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}
