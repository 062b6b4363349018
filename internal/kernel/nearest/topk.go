package nearest

import (
	"math"
	"math/bits"
	"slices"
)

// empty is above every value and every key.
const empty = math.MaxInt32

// topK holds sorted lists of the k least keys. A key has the leading bits of a
// group's least value above the group's tag. The lists lie side by side in
// blocks of lanes, so that vector instructions can sift a new key into each.
type topK struct {
	keys    []int32
	depth   int
	shift   int32
	tagMask int32
}

// reset makes n empty lists, for values up to largest and so many tags.
func (t *topK) reset(n, depth int, largest int32, tags int) {
	t.keys, t.depth = resized(t.keys, n*depth), depth
	t.shift = int32(31 - bits.Len32(uint32(largest)))
	t.tagMask = 1<<bits.Len(uint(tags)) - 1
	fill(t.keys, empty)
}

// sift offers a value to each list from first on, and leaves the values empty.
// Both first and their number are multiples of lanes.
func (t *topK) sift(first int, values []int32, tag int) {
	if t.depth > 0 {
		sift(t.keys[first*t.depth:][:len(values)*t.depth], values, t.depth, t.shift, empty&^t.tagMask, int32(tag))
	}
}

func siftPortable(keys, values []int32, depth int, shift, mask, tag int32) {
	for i, value := range values {
		key, list := value<<shift&mask|tag, keys[i/lanes*lanes*depth+i%lanes:]
		for at := 0; at < depth*lanes; at += lanes {
			list[at], key = min(list[at], key), max(list[at], key)
		}
		values[i] = empty
	}
}

// from returns the keys from the top of a list on. Its own are every lanes-th.
func (t *topK) from(list int) []int32 { return t.keys[list&^(lanes-1)*t.depth+list&(lanes-1):] }

// floor returns a squared distance that nothing in the key's group is below.
func (t *topK) floor(key int32) int64 { return 2*int64(key&^t.tagMask>>t.shift) - 2 }

// ceiling returns a squared distance that the nearest of the key's group is not above.
func (t *topK) ceiling(key int32) int64 { return 2 * int64((key|t.tagMask)>>t.shift) }

func fill(s []int32, value int32) {
	if len(s) > 0 {
		s[0] = value
	}
	for n := 1; n < len(s); n *= 2 {
		copy(s[n:], s[:n])
	}
}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
