package nearest

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Neighbor is a vector of the searched set.
type Neighbor struct {
	// Squared is the squared Euclidean distance.
	Squared int32
	Index   int32
}

func (n Neighbor) rank() int64 { return int64(n.Squared)<<32 | int64(n.Index) }

// Side is one direction of a search. It is not safe for concurrent use.
type Side struct {
	from, to feature.Descriptors
	topK     topK
	// A vector has a top-k list for every stride-th vector of the other set. A tag
	// narrows that down to the group within one span of the set.
	stride, span int
	// size is the length of that set.
	size    int
	squared [runColumns]int32
}

// Best returns the nearest neighbour of vector i that allow accepts. A nil
// allow accepts all.
func (s *Side) Best(i int, allow func(j int32) bool) (best Neighbor, found bool) {
	var list [1]Neighbor
	found = len(s.Nearest(list[:], i, allow)) > 0
	return list[0], found
}

// IsBest reports whether n, at its true distance, is the nearest neighbour of vector i.
func (s *Side) IsBest(i int, n Neighbor) bool {
	if s.topK.depth == 0 || s.topK.ceiling(s.topK.from(i * s.stride)[0]) < int64(n.Squared) {
		return false
	}
	best, _ := s.Best(i, nil)
	return best == n
}

// Nearest fills dst with the first neighbours of vector i that allow accepts,
// by distance and then by index. It returns as many as there are.
func (s *Side) Nearest(dst []Neighbor, i int, allow func(j int32) bool) []Neighbor {
	if s.topK.depth == 0 || len(dst) == 0 {
		return nil
	}
	q := query{Side: s, vector: s.from.Row(i), allow: allow, list: dst, bound: math.MaxInt64}
	keys := s.topK.from(i * s.stride)
	// Each head has the next key of a list above that key's place.
	var storage [lanes]int64
	heads := storage[:s.stride]
	for lane := range heads {
		heads[lane] = int64(keys[lane])<<32 | int64(lane)
	}
	for {
		next := heads[0]
		for _, head := range heads[1:] {
			next = min(next, head)
		}
		key, place := int32(next>>32), int(int32(next))
		if key == empty || s.topK.floor(key) > q.bound>>32 {
			return dst[:q.count]
		}
		lane := place % lanes
		if place += lanes; place < s.topK.depth*lanes {
			start := int(key&s.topK.tagMask) * s.span
			q.visit(start+lane, start+s.span)
			heads[lane] = int64(keys[place])<<32 | int64(place)
		} else {
			// The last key stands for all the groups that found no room.
			q.visit(lane, math.MaxInt)
			heads[lane] = math.MaxInt64
		}
	}
}

// query is one call of Nearest.
type query struct {
	*Side
	vector []int8
	allow  func(j int32) bool
	list   []Neighbor
	count  int
	// bound is the rank that a newcomer has to be below.
	bound int64
}

// visit offers every stride-th vector from first up to end.
func (q *query) visit(first, end int) {
	dim := len(q.vector)
	for end = min(end, q.size); first < end; {
		squared := q.squared[:min(int(uint32(end-first-1)/uint32(q.stride))+1, len(q.squared))]
		squaredToEach(squared, q.vector, q.to.Data[first*dim:], q.stride*dim)
		// Taking the least first needs no branch on the unpredictable order, and asks allow least often.
		for {
			least := int64(math.MaxInt64)
			for k, d := range squared {
				least = min(least, Neighbor{d, int32(k)}.rank())
			}
			k := int(int32(least))
			n := Neighbor{squared[k], int32(first + k*q.stride)}
			if n.Squared == empty || n.rank() >= q.bound {
				break
			}
			if q.allow == nil || q.allow(n.Index) {
				if q.insert(n); n.rank() == q.bound {
					break
				}
			}
			squared[k] = empty
		}
		first += len(squared) * q.stride
	}
}

func (q *query) insert(n Neighbor) {
	at := q.count
	for at > 0 && q.list[at-1].rank() > n.rank() {
		at--
	}
	if at > 0 && q.list[at-1] == n {
		return
	}
	q.count = min(q.count+1, len(q.list))
	for k := q.count - 1; k > at; k-- {
		q.list[k] = q.list[k-1]
	}
	q.list[at] = n
	if q.count == len(q.list) {
		q.bound = q.list[q.count-1].rank()
	}
}
