package posegraph

import "math"

// The skeleton takes the most trusted edge between two parts. Where trusts are
// close, that is a toss of a coin, and the other edges between those parts vote.

// vote rises so steeply that it takes 16 edges to outweigh one of twice their trust:
// look-alikes agree with each other too, and are many. On three scenes of
// look-alikes the false side had at most 0.53 of the true side's votes. At a power of 2 it won.
func (e *Edge) vote() float64 { return math.Pow(e.Trust, 4) }

// contest marks the skeleton edges that are outvoted on the cycles whose weakest edge they are.
func (g *Graph) contest() (changed bool) {
	balance := make([]float64, len(g.Edges))
	for i := range g.Edges {
		switch e := &g.Edges[i]; e.Status {
		case Skeleton:
			balance[i] += e.vote()
		case Admitted:
			balance[e.weakest] += e.vote()
		case WrongRotation, WrongPosition:
			balance[e.weakest] -= e.vote()
		}
	}
	for i := range g.Edges {
		if e := &g.Edges[i]; e.Status == Skeleton && balance[i] < 0 && !e.contested {
			e.contested, changed = true, true
		}
	}
	return changed
}

// elect returns the link with the most votes between the two components that the
// first of the edges would join. Those that contradict one link need not agree on another.
func (g *Graph) elect(byTrust []int32) (winner int32) {
	var rivals []int32
	parts := g.parts(&g.Edges[byTrust[0]])
	for _, i := range byTrust {
		if e := &g.Edges[i]; e.LogOdds > 0 && g.parts(e) == parts && len(rivals) < witnesses {
			rivals = append(rivals, i)
		}
	}
	most := math.Inf(-1)
	for _, i := range rivals[:min(len(rivals), hypotheses)] {
		votes := g.Edges[i].vote()
		for _, j := range g.bearingOut(i, rivals) {
			votes += g.Edges[j].vote()
		}
		if votes > most {
			winner, most = i, votes
		}
	}
	return winner
}
