package pairing

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

// Sequential pairs photos that are close in the natural order of their names.
type Sequential struct {
	// Overlap is the number of following photos that each is paired with.
	Overlap int
	// Loops is the number of similar photos, from elsewhere in the sequence,
	// that each is paired with to close loops. 0 switches retrieval off.
	Loops int
}

// NewSequential returns the defaults.
func NewSequential() Sequential { return Sequential{Overlap: 10, Loops: 3} }

// Choose implements [Method].
func (s Sequential) Choose(ctx context.Context, photos *Photos) (Plan, error) {
	order := naturalOrder(photos.Names)
	pairs := following(order, s.Overlap).pairs(s.Overlap)
	inSequence := len(pairs)
	if s.Loops > 0 && s.Overlap < len(order)-1 {
		place := inverse(order)
		// Photos just past the overlap look alike too, but close no loop.
		far := func(i, j int32) bool {
			return int(max(place[i]-place[j], place[j]-place[i])) > min(2*s.Overlap, max(s.Overlap, len(order)/2))
		}
		similar, err := photos.similar(ctx, order, s.Loops, far)
		if err != nil {
			return Plan{}, err
		}
		pairs = distinct(append(pairs, similar.neighbors().pairs(s.Loops)...))
	}
	return Plan{pairs, fmt.Sprintf("Chose %d pairs in name order, and %d by retrieval to close loops.", inSequence, len(pairs)-inSequence)}, nil
}

// following gives each photo the next k in order.
func following(order []int32, k int) neighbors {
	lists := make(neighbors, len(order))
	for at, i := range order {
		rest := order[at+1:]
		lists[i] = rest[:min(max(k, 0), len(rest))]
	}
	return lists
}

func inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for at, i := range order {
		place[i] = int32(at)
	}
	return place
}

func naturalOrder(names []string) []int32 {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = naturalKey(name)
	}
	order := indices(len(names))
	slices.SortStableFunc(order, func(i, j int32) int {
		return cmp.Or(strings.Compare(keys[i], keys[j]), strings.Compare(names[i], names[j]))
	})
	return order
}

// naturalKey sorts numbers by value, letters without case, and the photos of a
// folder together.
func naturalKey(name string) string {
	var key []byte
	for rest := strings.ReplaceAll(strings.ToLower(name), "/", "\x00"); rest != ""; {
		after := strings.TrimLeft(rest, "0123456789")
		if len(after) == len(rest) {
			key, rest = append(key, rest[0]), rest[1:]
			continue
		}
		number := strings.TrimLeft(rest[:len(rest)-len(after)], "0")
		key = append(append(key, '0', byte(min(len(number), 255))), number...)
		rest = after
	}
	return string(key)
}
