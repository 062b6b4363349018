package ransac

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// largestSample is the most correspondences that any fit draws at random.
const largestSample = 14

// Sampler is a repeatable source of random choices.
type Sampler struct{ source rand.PCG }

// NewSampler returns the sampler of a seed.
func NewSampler(seed uint64) *Sampler {
	var s Sampler
	s.source.Seed(seed, 0x7469_6570_6f69_6e74)
	return &s
}

// Below returns a number from 0 to n-1.
func (s *Sampler) Below(n int) int {
	high, _ := bits.Mul64(s.source.Uint64(), uint64(n))
	return int(high)
}

// Draw fills dst with different items of from, which must hold enough.
func (s *Sampler) Draw(dst, from []twoview.Correspondence) {
	var drawn [largestSample]int
	for i := 0; i < len(dst); {
		if next := s.Below(len(from)); !slices.Contains(drawn[:i], next) {
			drawn[i], dst[i] = next, from[next]
			i++
		}
	}
}

// Shuffle moves a random choice of at most n items to the front, and returns it.
func Shuffle[T any](s *Sampler, items []T, n int) []T {
	n = min(n, len(items))
	for i := range n {
		j := i + s.Below(len(items)-i)
		items[i], items[j] = items[j], items[i]
	}
	return items[:n]
}
