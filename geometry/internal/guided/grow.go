package guided

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
)

const (
	// reach, in frame spacings, is how far a match guides its neighbours.
	reach = 3.0
	// A neighbour is sought within windowFloor pixels, plus windowSlack times
	// its distance, of where the match predicts it.
	windowFloor, windowSlack = 3.0, 0.3
	// maxTries is the number of matches that may guide one frame.
	maxTries = 2
)

// Grow returns the seeds and the matches that spread from them. A frame beside
// a match is paired with its nearest neighbour near where that match predicts
// it, if the two fit the geometry. New matches spread in turn, and score 1.
func (x *Index) Grow(fits Fits, seeds []feature.Match) []feature.Match {
	v, matches := x.views, slices.Clone(seeds)
	tries, taken := make([]uint8, len(v.Sets[0].Frames)), make([]bool, len(v.Sets[1].Frames))
	for _, m := range seeds {
		tries[m.A], taken[m.B] = math.MaxUint8, true
	}
	radius := reach * x.spacing(0)
	for next := 0; next < len(matches); next++ {
		seed := matches[next]
		local, shaped := v.LocalMap(seed)
		if !shaped {
			continue
		}
		x1, y1 := v.Position(0, seed.A)
		x2, y2 := v.Position(1, seed.B)
		for _, a := range x.grids[0].Near(x1, y1, radius) {
			if int(tries[a.Index]) >= maxTries {
				continue
			}
			tries[a.Index]++
			dx, dy := local.Apply(float64(a.X)-x1, float64(a.Y)-y1)
			window := x.grids[1].Near(x2+dx, y2+dy, windowFloor*v.Pixel+windowSlack*math.Sqrt(dx*dx+dy*dy))
			if b, ok := x.freeNearest(fits, a, window, taken); ok {
				tries[a.Index], taken[b.Index] = math.MaxUint8, true
				matches = append(matches, feature.Match{A: a.Index, B: b.Index, Score: 1})
			}
		}
	}
	return matches
}

// freeNearest returns the frame of the window that fits and is not taken, if it is
// similar to a and no other corner of the window is nearer. Descriptors are
// seldom in the cache, so it reads as few as it can.
func (x *Index) freeNearest(fits Fits, a grid.Point, window []grid.Point, taken []bool) (best grid.Point, ok bool) {
	distance := x.similar
	for _, b := range window {
		if !taken[b.Index] && fits(a, b) {
			if d := x.distance(a.Index, b.Index); d < distance {
				best, distance, ok = b, d, true
			}
		}
	}
	if !ok {
		return best, false
	}
	apart := float32(x.views.Squared(pair.SameCorner))
	for _, b := range window {
		dx, dy := b.X-best.X, b.Y-best.Y
		if (dx*dx+dy*dy > apart || taken[b.Index] && fits(a, b)) && x.distance(a.Index, b.Index) < distance {
			return best, false
		}
	}
	return best, true
}
