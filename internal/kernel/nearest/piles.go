package nearest

import (
	"math"
	"math/bits"
	"slices"
)

// empty is above every value and every key.
const empty = math.MaxInt32

// piles holds short sorted lists of keys. A key has the leading bits of a
// group's least value above the group's tag. The piles lie side by side in
// blocks of lanes, so that vector instructions can sift a new key into each.
type piles struct {
	keys    []int32
	depth   int
	shift   int32
	tagMask int32
}

// reset makes n empty piles, for values up to largest and so many tags.
func (p *piles) reset(n, depth int, largest int32, tags int) {
	p.keys, p.depth = resized(p.keys, n*depth), depth
	p.shift = int32(31 - bits.Len32(uint32(largest)))
	p.tagMask = 1<<bits.Len(uint(tags)) - 1
	fill(p.keys, empty)
}

// sift offers a value to each pile from first on, and leaves the values empty.
// Both first and their number are multiples of lanes.
func (p *piles) sift(first int, values []int32, tag int) {
	if p.depth > 0 {
		sift(p.keys[first*p.depth:][:len(values)*p.depth], values, p.depth, p.shift, empty&^p.tagMask, int32(tag))
	}
}

func siftPortable(keys, values []int32, depth int, shift, mask, tag int32) {
	for i, value := range values {
		key, pile := value<<shift&mask|tag, keys[i/lanes*lanes*depth+i%lanes:]
		for at := 0; at < depth*lanes; at += lanes {
			pile[at], key = min(pile[at], key), max(pile[at], key)
		}
		values[i] = empty
	}
}

// from returns the keys from the top of a pile on. Its own are every lanes-th.
func (p *piles) from(pile int) []int32 { return p.keys[pile&^(lanes-1)*p.depth+pile&(lanes-1):] }

// floor returns a squared distance that nothing in the key's group is below.
func (p *piles) floor(key int32) int64 { return 2*int64(key&^p.tagMask>>p.shift) - 2 }

// ceiling returns a squared distance that the nearest of the key's group is not above.
func (p *piles) ceiling(key int32) int64 { return 2 * int64((key|p.tagMask)>>p.shift) }

func fill(s []int32, value int32) {
	if len(s) > 0 {
		s[0] = value
	}
	for n := 1; n < len(s); n *= 2 {
		copy(s[n:], s[:n])
	}
}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
