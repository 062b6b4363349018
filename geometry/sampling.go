package geometry

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// largestSample is the most pairs that any fit draws at random.
const largestSample = 14

type sampler struct{ source rand.PCG }

func newSampler(seed uint64) *sampler {
	var s sampler
	s.source.Seed(seed, 0x7469_6570_6f69_6e74)
	return &s
}

func (s *sampler) below(n int) int {
	high, _ := bits.Mul64(s.source.Uint64(), uint64(n))
	return int(high)
}

// draw fills dst with different pairs of from, which must hold enough.
func (s *sampler) draw(dst, from []twoview.Pair) {
	var drawn [largestSample]int
	for i := 0; i < len(dst); {
		if next := s.below(len(from)); !slices.Contains(drawn[:i], next) {
			drawn[i], dst[i] = next, from[next]
			i++
		}
	}
}

// samplesNeeded returns how many samples of a size it takes to draw one of
// inliers alone with the given confidence, or limit if that is less.
func samplesNeeded(inliers, total, size int, confidence float64, limit int) int {
	if inliers < size {
		return limit
	}
	clean := 1.0
	for i := range size {
		clean *= float64(inliers-i) / float64(total-i)
	}
	if needed := math.Log1p(-confidence) / math.Log1p(-min(clean, 1)); needed < float64(limit) {
		return int(needed) + 1
	}
	return limit
}

// shuffle moves a random choice of at most n pairs to the front, and returns it.
func (s *sampler) shuffle(pairs []twoview.Pair, n int) []twoview.Pair {
	n = min(n, len(pairs))
	for i := range n {
		j := i + s.below(len(pairs)-i)
		pairs[i], pairs[j] = pairs[j], pairs[i]
	}
	return pairs[:n]
}
