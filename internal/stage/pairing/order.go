package pairing

import (
	"cmp"
	"slices"
)

// Order sorts distinct pairs so that a least-recently-used cache of the given number of
// photos seldom misses. It splits the photos into blocks that share many pairs;
// each block stays in the cache while its partners pass through.
func Order(pairs []Pair, cached int) {
	// Half the cache is left to the partners, as they displace the block.
	size := int32(max(cached/2, 1))
	place := inverse(growBlocks(pairs, int(size)))
	slices.SortFunc(pairs, func(p, q Pair) int {
		p, q = newPair(place[p.A], place[p.B]), newPair(place[q.A], place[q.B])
		if p.A/size != q.A/size {
			return cmp.Compare(p.A, q.A)
		}
		return cmp.Or(cmp.Compare(p.B, q.B), cmp.Compare(p.A, q.A))
	})
}

// growBlocks lists the photos block by block. The next is always one that has
// the most pairs with the block so far.
func growBlocks(pairs []Pair, size int) []int32 {
	photos := 0
	for _, p := range pairs {
		photos = max(photos, int(p.B)+1)
	}
	if len(pairs) == photos*(photos-1)/2 {
		return indices(photos)
	}
	partners := make(neighbors, photos)
	for _, p := range pairs {
		partners[p.A], partners[p.B] = append(partners[p.A], p.B), append(partners[p.B], p.A)
	}

	order := make([]int32, 0, photos)
	placed, shared := make([]bool, photos), make([]int, photos)
	// waiting[k] holds the photos that have reached k+1 pairs with the block.
	var waiting neighbors
	unseen := 0
	next := func() int32 {
		for k := len(waiting) - 1; k >= 0; k-- {
			for ; len(waiting[k]) > 0; waiting[k] = waiting[k][1:] {
				if i := waiting[k][0]; !placed[i] {
					return i
				}
			}
		}
		for placed[unseen] {
			unseen++
		}
		return int32(unseen)
	}
	for len(order) < photos {
		i := next()
		if len(order)%size == 0 {
			for _, level := range waiting {
				for _, j := range level {
					shared[j] = 0
				}
			}
			waiting = nil
		}
		order, placed[i] = append(order, i), true
		for _, j := range partners[i] {
			if !placed[j] {
				if shared[j] == len(waiting) {
					waiting = append(waiting, nil)
				}
				waiting[shared[j]] = append(waiting[shared[j]], j)
				shared[j]++
			}
		}
	}
	return order
}
