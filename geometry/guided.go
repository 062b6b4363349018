package geometry

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// lookAlikes finds frames by place and by descriptor.
type lookAlikes struct {
	*views
	grids [2]*grid
	// The usual distances between matched descriptors and between unrelated ones.
	matched, unrelated float64
}

// newLookAlikes learns from the matches, if any, what alike means for this kind
// of descriptor. It returns nil if the sets have none that can be compared.
func newLookAlikes(v *views, matches []feature.Match) *lookAlikes {
	a, b := v.sets[0], v.sets[1]
	if !nearest.Comparable(a.Descriptors, b.Descriptors) || len(a.Frames) == 0 || len(b.Frames) == 0 ||
		a.Descriptors.Len() < len(a.Frames) || b.Descriptors.Len() < len(b.Frames) {
		return nil
	}
	l := &lookAlikes{views: v}
	for side, set := range v.sets {
		l.grids[side] = newGrid(len(set.Frames), l.spacing(side), func(i int) (x, y float64) { return v.position(side, int32(i)) })
	}
	var matched, unrelated []float64
	draws := newSampler(0)
	for _, m := range spaced(matches, 200) {
		matched = append(matched, l.distance(m.A, m.B))
		unrelated = append(unrelated, l.distance(m.A, int32(draws.below(len(b.Frames)))))
	}
	if len(matches) > 0 {
		l.matched, l.unrelated = median(matched), median(unrelated)
	}
	return l
}

// spacing is the distance between a set's frames, were they spread over a square photo.
func (l *lookAlikes) spacing(side int) float64 {
	return longSide(l.sets[side]) * l.pixel / math.Sqrt(float64(len(l.sets[side].Frames)))
}

// distance returns the squared distance between the descriptors of two frames.
func (l *lookAlikes) distance(a, b int32) float64 {
	return float64(nearest.Squared(l.sets[0].Descriptors.Row(int(a)), l.sets[1].Descriptors.Row(int(b))))
}

// between returns the distance that lies a share of the way from matched to unrelated.
func (l *lookAlikes) between(share float64) float64 { return l.matched + share*(l.unrelated-l.matched) }

const (
	// guidedBand is the multiple of the inlier limit within which matches are sought.
	guidedBand = 2.0
	// guidedReach, in frame spacings, is how far a match guides its neighbours.
	guidedReach = 3.0
	// A neighbour is sought within guidedFloor pixels, plus guidedSlack times
	// its distance, of where the match predicts it.
	guidedFloor, guidedSlack = 3.0, 0.3
	guidedTries              = 2
	guidedLikeness           = 0.4
)

// grow returns the seeds and the matches that spread from them. A frame beside
// a match is paired with the most alike frame near where that match predicts
// it, if the two fit the geometry. New matches spread in turn, and score 1.
func (l *lookAlikes) grow(geometry *twoview.Epipoles, seeds []feature.Match, band float64) []feature.Match {
	matches := slices.Clone(seeds)
	tries, taken := make([]uint8, len(l.sets[0].Frames)), make([]bool, len(l.sets[1].Frames))
	for _, m := range seeds {
		tries[m.A], taken[m.B] = math.MaxUint8, true
	}
	reach, alike := guidedReach*l.spacing(0), l.between(guidedLikeness)
	for next := 0; next < len(matches); next++ {
		seed := matches[next]
		local, shaped := l.localMap(seed)
		if !shaped {
			continue
		}
		x1, y1 := l.position(0, seed.A)
		x2, y2 := l.position(1, seed.B)
		for _, a := range l.grids[0].near(x1, y1, reach) {
			if int(tries[a.index]) >= guidedTries {
				continue
			}
			tries[a.index]++
			dx, dy := local.apply(float64(a.x)-x1, float64(a.y)-y1)
			window := l.grids[1].near(x2+dx, y2+dy, guidedFloor*l.pixel+guidedSlack*math.Sqrt(dx*dx+dy*dy))
			if b, distance := l.mostAlike(geometry, a, window, band, alike); distance < alike && !taken[b.index] && distance <= l.rival(a, b, window) {
				tries[a.index], taken[b.index] = math.MaxUint8, true
				matches = append(matches, feature.Match{A: a.index, B: b.index, Score: 1})
			}
		}
	}
	return matches
}

// mostAlike returns the frame of the window that is most like a, of those that
// fit the geometry. The distance is limit if none comes below that.
func (l *lookAlikes) mostAlike(geometry *twoview.Epipoles, a gridItem, window []gridItem, band, limit float64) (best gridItem, distance float64) {
	for _, b := range window {
		p := twoview.Pair{X1: float64(a.x), Y1: float64(a.y), X2: float64(b.x), Y2: float64(b.y), Weight: 1}
		if geometry.Error(&p) <= band {
			if d := l.distance(a.index, b.index); d < limit {
				best, limit = b, d
			}
		}
	}
	return best, limit
}

// rival returns the least distance from a to a frame of the window that is not
// another detection of the corner at best.
func (l *lookAlikes) rival(a, best gridItem, window []gridItem) float64 {
	least, apart := math.Inf(1), float32(l.squared(sameCorner))
	for _, b := range window {
		if x, y := b.x-best.x, b.y-best.y; x*x+y*y > apart {
			least = min(least, l.distance(a.index, b.index))
		}
	}
	return least
}
