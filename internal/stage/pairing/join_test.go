package pairing

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

func TestProbesPreferOverlapToLookAlikes(t *testing.T) {
	// The last photo shares 100 looks with each of twelve photos, in other places,
	// and only 20, in the same places, with its partner.
	const partner, lone = 40, 41
	s := street{starts: slices.Concat(slices.Repeat([]int{20}, 12), slices.Repeat([]int{900}, partner-12), []int{-100, 0}), width: 120, dim: 64}
	photos := s.photos()
	for i, start := range s.starts {
		set, _ := photos.Features(i)
		set.Width, set.Height = 400, 400
		for k := range s.width {
			place := rand.New(rand.NewPCG(uint64(start+k), uint64(min(i, partner))))
			set.Frames = append(set.Frames, feature.Frame{X: 400 * place.Float32(), Y: 400 * place.Float32(), A: [4]float32{9, 0, 0, 9}})
		}
	}
	var tried []Pair
	for i := range int32(partner) {
		tried = append(tried, Pair{i, i + 1})
	}
	similar, err := photos.rank(t.Context(), []int32{lone}, func(int32) int { return triesPerLink }, func(i, j int32) bool { return i != j })
	if err != nil || slices.Contains(similar[lone].photos(), partner) {
		t.Fatalf("retrieval alone finds the partner, or fails: %v", err)
	}
	plan, err := Auto{PairsPerPhoto: 10}.Extend(t.Context(), photos, tried, slices.Repeat([]int{firmInliers}, len(tried)))
	if err != nil || !slices.Contains(plan.Pairs, Pair{partner, lone}) {
		t.Errorf("the lone photo is not tried with its partner: %v, %v", plan.Pairs, err)
	}
}
