package pairing

import (
	"slices"
	"testing"
)

func TestAutoPairsAVideoInOrderAndClosesItsLoop(t *testing.T) {
	s := walk(60, 40)
	s.starts[59] = 10
	photos := s.photos()
	photos.Videos = slices.Repeat([]string{"walk.mp4"}, 60)
	pairs := choose(t, Auto{PairsPerPhoto: 12}, photos)
	for i := range int32(57) {
		if !slices.Contains(pairs, Pair{i, i + 1}) || !slices.Contains(pairs, Pair{i, i + 3}) {
			t.Fatalf("frame %d lacks its next ones", i)
		}
	}
	if !slices.ContainsFunc(pairs, func(p Pair) bool { return p.A < 3 && p.B == 59 }) {
		t.Error("the loop is open")
	}
}
