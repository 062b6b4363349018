package tracks

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const (
	// gridSide is the number of cells along the longer side of a photo, over which
	// the chosen tracks are spread.
	gridSide = 8
	// bridgeInliers stay in each bridge. COLMAP wants 100 to start from a pair,
	// and 30 seen in a third photo to go on.
	bridgeInliers = 120
	// loopInliers stay in each pair that closes a loop: twice the fewest that COLMAP reads.
	loopInliers = 30
)

// Choice is a subset of the tracks.
type Choice struct {
	set    *Set
	lists  *Lists
	chosen []bool
	// whole marks the pairs too weak to lose any inlier, even one between two tracks.
	whole map[[2]int32]bool
}

// Thin chooses tracks, longest first and spread over each photo, until every
// photo has perPhoto or no more. It then adds what the weak links need.
func Thin(ctx context.Context, g Graph, s *Set, perPhoto int) (*Choice, error) {
	c := &Choice{set: s, lists: s.Lists(), chosen: make([]bool, s.Count), whole: map[[2]int32]bool{}}
	c.spread(perPhoto)
	for i, role := range g.Roles() {
		if role == Spare {
			continue
		}
		inliers, err := g.Inliers(g.Edges()[i])
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		c.secure(g.Edges()[i], inliers, [...]int{Loop: loopInliers, Bridge: bridgeInliers}[role])
	}
	return c, nil
}

func (c *Choice) cell(keypoint int32) int {
	place := c.set.place(keypoint)
	return int(place[1])*gridSide>>16*gridSide + int(place[0])*gridSide>>16
}

// spread takes a track if it falls into a cell with room, in a photo with room.
// The room in a cell doubles each round, so that what blank cells leave is used elsewhere.
func (c *Choice) spread(perPhoto int) {
	waiting := make([]int32, c.set.Count)
	for t := range waiting {
		waiting[t] = int32(t)
	}
	slices.SortFunc(waiting, c.longerFirst)
	inPhoto := make([]int, c.set.Photos())
	inCell := make([][gridSide * gridSide]int32, c.set.Photos())
	for room := max(1, perPhoto/(2*gridSide*gridSide)); len(waiting) > 0; room *= 2 {
		waiting = slices.DeleteFunc(waiting, func(t int32) bool {
			wanted := false
			for _, k := range c.lists.of(t) {
				if photo := c.set.photoOf(k); inPhoto[photo] < perPhoto {
					wanted = true
					c.chosen[t] = c.chosen[t] || int(inCell[photo][c.cell(k)]) < room
				}
			}
			if c.chosen[t] {
				for _, k := range c.lists.of(t) {
					inPhoto[c.set.photoOf(k)]++
					inCell[c.set.photoOf(k)][c.cell(k)]++
				}
			}
			return c.chosen[t] || !wanted
		})
	}
}

func (c *Choice) longerFirst(s, t int32) int {
	return cmp.Or(c.lists.Len(t)-c.lists.Len(s), int(s-t))
}

// secure chooses the longest tracks of a pair until it keeps the inliers wanted.
func (c *Choice) secure(pair viewgraph.Edge, inliers []feature.Match, wanted int) {
	var spare []int32
	for _, m := range inliers {
		switch t := c.set.Shared(pair.A, pair.B, m); {
		case t == none:
		case c.chosen[t]:
			wanted--
		default:
			spare = append(spare, t)
		}
	}
	if wanted <= len(spare) {
		slices.SortFunc(spare, c.longerFirst)
		c.choose(spare[:max(0, wanted)]...)
		return
	}
	c.whole[[2]int32{pair.A, pair.B}] = true
	for _, m := range inliers {
		c.choose(c.set.Of(int(pair.A))[m.A], c.set.Of(int(pair.B))[m.B])
	}
}

func (c *Choice) choose(tracks ...int32) {
	for _, t := range tracks {
		if t >= 0 {
			c.chosen[t] = true
		}
	}
}

// AddPhoto chooses every track that a photo sees.
func (c *Choice) AddPhoto(photo int) { c.choose(c.set.Of(photo)...) }

// Filter returns those inliers of the photos a and b that the choice keeps, in
// the same memory.
func (c *Choice) Filter(a, b int32, inliers []feature.Match) []feature.Match {
	if c.whole[[2]int32{a, b}] {
		return inliers
	}
	return slices.DeleteFunc(inliers, func(m feature.Match) bool {
		t := c.set.Shared(a, b, m)
		return t == none || !c.chosen[t]
	})
}
