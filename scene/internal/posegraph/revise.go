package posegraph

import (
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// shortCycle is the most hops on which blame for an open cycle is sought.
const shortCycle = 6

// proposal is another pose for a kept edge, which its matches fit too.
type proposal struct {
	edge int32
	fit  relpose.Fit
}

// revise looks for kept edges whose matches are right and whose pose is wrong, as
// on a flat wall, which allows two. Such an edge makes every cycle through it
// fail. It gets the other pose if that closes more cycles than its own did.
func (g *Graph) revise(ctx context.Context) (changed bool, err error) {
	proposals := make([][]proposal, len(g.Edges))
	err = g.each(ctx, len(g.Edges), func(i int) {
		if e := &g.Edges[i]; e.Status == WrongRotation || e.Status == WrongPosition {
			proposals[i] = g.blame(int32(i))
		}
	})
	closed, others := make([]int, len(g.Edges)), map[int32][]relpose.Fit{}
	for i := range g.Edges {
		if e := &g.Edges[i]; e.Status == Admitted {
			closed[i]++
			for _, h := range e.cycle.path {
				closed[h.edge]++
			}
		}
	}
	for _, p := range slices.Concat(proposals...) {
		others[p.edge] = append(others[p.edge], p.fit)
	}
	for i, fits := range others {
		e, most := &g.Edges[i], closed[i]
		for _, fit := range fits {
			votes := 0
			for _, other := range fits {
				if samePose(fit.Pose, other.Pose) {
					votes++
				}
			}
			if votes > most && (votes > 1 || fit.Cost < e.Fit.Cost+nearlyAsGood/4) {
				most, changed = votes, true
				g.adopt(e, fit)
			}
		}
	}
	return changed, err
}

// blame tries each edge of an open cycle against the rest of it.
func (g *Graph) blame(open int32) (proposals []proposal) {
	ring := append(slices.Clone(g.Edges[open].cycle.path), hop{open, true})
	for k, h := range ring[:len(ring)-1] {
		// The rest leads from the end of this hop round to its start.
		rest := slices.Concat(ring[k+1:], ring[:k])
		if !h.back {
			rest = reversed(rest)
		}
		p := g.predict(rest)
		if c := g.test(&g.Edges[h.edge], &p); c.repair != nil && c.tolerance < tightTolerance {
			proposals = append(proposals, proposal{h.edge, *c.repair})
		}
	}
	return proposals
}

// reversed turns a path round, in place.
func reversed(path []hop) []hop {
	slices.Reverse(path)
	for k := range path {
		path[k].back = !path[k].back
	}
	return path
}
