package check

import (
	"cmp"
	"context"
	"math"
	"math/bits"
)

// The mapper wants this of its first pair. If no pair has it, it halves both
// figures twice.
const (
	wantedInliers  = 100
	wantedParallax = 16.0
	leastParallax  = wantedParallax / 4
)

// Bounds on the pairs examined: for a group, and for the groups together.
const (
	fewestExamined = 16
	mostExamined   = 256
	allExamined    = 2048
)

// findStarts looks for a pair to start from in each group.
func (g *graph) findStarts(ctx context.Context, groups []Group) error {
	candidates := make([][]int32, len(groups))
	for i, l := range g.links {
		if l.Weight >= joinInliers {
			group := g.photos[l.A].Group
			candidates[group] = append(candidates[group], int32(i))
		}
	}
	for i := range groups {
		budget := max(fewestExamined, min(mostExamined, allExamined*len(groups[i].Photos)/len(g.photos)))
		e, err := g.examine(ctx, candidates[i], budget)
		if err != nil {
			return err
		}
		start := e.start()
		// Among many pairs of forward motion, one that seems to be sideways may be a mismatch.
		start.Forward = start.Forward || 4*e.forward > 3*e.examined
		groups[i].Start, groups[i].Maps = start, start.usable() || start.Forward && start.Parallax >= leastParallax
	}
	return nil
}

// examine looks at some of a group's links, which are given strongest first.
func (g *graph) examine(ctx context.Context, candidates []int32, budget int) (evidence, error) {
	const leastEvidence = 12
	e := evidence{strongest: int(g.links[candidates[0]].Weight)}
	for _, k := range spread(len(candidates), budget) {
		l := g.links[candidates[k]]
		points, err := g.sample(l)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return e, err
		}
		e.add(g.named(l), findMotionThroughLenses(points, newView(g.cameras[l.A]), newView(g.cameras[l.B])))
		if s := e.start(); e.examined >= leastEvidence && s.usable() && s.Parallax >= 2*leastParallax {
			break
		}
	}
	return e, nil
}

// evidence gathers the motions of a group's pairs.
type evidence struct {
	// strongest is the most inliers in any pair.
	strongest int
	// steps counts the usable pairs that are well matched and far from pure rotations.
	examined, rotations, forward, steps int
	// bestSure is a pure rotation, or a step too strong to be a mismatch.
	best, bestStep, bestSure Start
}

func (e *evidence) add(l Link, m motion) {
	s := Start{Link: l, Parallax: math.Round(10*m.parallax) / 10, Forward: m.forward}
	offer := func(best *Start) {
		if best.Inliers == 0 || s.merit() > best.merit() {
			*best = s
		}
	}
	e.examined++
	if m.forward {
		e.forward++
	}
	offer(&e.best)
	switch {
	case m.pureRotation:
		e.rotations++
		offer(&e.bestSure)
	case !m.nearRotation && s.usable() && s.Inliers >= wantedInliers:
		e.steps++
		offer(&e.bestStep)
		if 4*s.Inliers >= e.strongest {
			offer(&e.bestSure)
		}
	}
}

// start returns the best pair that can be believed. A panorama has a few that
// seem to have parallax, from repeated patterns and the sway of a hand. So if
// most pairs are pure rotations, it takes one strong step, or several.
func (e *evidence) start() Start {
	switch {
	case 2*e.rotations <= e.examined:
		return e.best
	case e.steps >= max(3, e.examined/8):
		return e.bestStep
	}
	return e.bestSure
}

func (s Start) usable() bool { return s.Parallax >= leastParallax && !s.Forward }

// merit puts usable pairs first, and then those nearest to what the mapper wants.
func (s Start) merit() float64 {
	if !s.usable() {
		return -1 / (1 + s.Parallax)
	}
	return min(1, s.Parallax/wantedParallax) * min(1, float64(s.Inliers)/wantedInliers)
}

// spread picks up to count of n indices so that every prefix covers the range
// evenly: the strongest pairs alone would be those with the least parallax.
func spread(n, count int) []int {
	count = min(n, count)
	width := bits.Len(uint(count))
	var picks []int
	for i := range 1 << width {
		if k := int(bits.Reverse(uint(i)) >> (bits.UintSize - width)); k < count {
			picks = append(picks, k*n/count)
		}
	}
	return picks
}
