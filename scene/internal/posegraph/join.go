package posegraph

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const (
	// An edge that closes a tight cycle with a doubtful link adds this to its log
	// odds. Neighbours see the same look-alikes, so further ones add ever less.
	support = 2.0
	// Between two components, hypotheses edges are tried as the link, against witnesses.
	hypotheses, witnesses = 4, 12
)

// priorShift is what the set adds to an edge's log odds before any cycle. One
// success among many tries is what chance gives too; neighbours in time, name or
// place overlap as often as the set's other neighbours do.
func priorShift(e *Edge, tries int) float64 {
	const leastShift, mostShift = -3.0, 2.0
	// Chance matches a small part of an overlap, however many tries it has.
	shift := max(leastShift+2*math.Log(e.Coverage), -math.Log(float64(max(tries, 1))))
	if e.Adjacency > 0 {
		shift = max(shift, min(mostShift, math.Log(e.Adjacency/(1-e.Adjacency))))
	}
	return shift
}

// oddsOfJoining returns the log odds that an edge truly joins its two components.
func (g *Graph) oddsOfJoining(e *Edge) float64 {
	a, b := g.components.Find(e.A), g.components.Find(e.B)
	return e.LogOdds + priorShift(e, min(g.components.Size(a)*g.components.Size(b), g.tried[a], g.tried[b]))
}

// buildSkeleton first finds which photos show one place, by the odds of the edges.
// How they fit together goes by trust alone, since a look-alike can have the better odds.
func (g *Graph) buildSkeleton(byTrust []int32) {
	span := func(accept func(e *Edge) bool) viewgraph.Sets {
		g.components, g.trusted = viewgraph.NewSets(len(g.Photos)), make([][]int32, len(g.Photos))
		g.tried = make([]int, len(g.Photos))
		for i, photo := range g.Photos {
			g.tried[i] = photo.Tried
		}
		for _, i := range byTrust {
			e := &g.Edges[i]
			if e.Status, e.cycle = Unconfirmed, (cycle{}); e.LogOdds > 0 && g.apart(e) && accept(e) {
				g.join(i)
			}
		}
		return g.components
	}
	places := span(func(e *Edge) bool { return g.oddsOfJoining(e) > 0 })
	span(func(e *Edge) bool { return places.Find(e.A) == places.Find(e.B) })
}

func (g *Graph) join(i int32) {
	e := &g.Edges[i]
	tried := g.tried[g.components.Find(e.A)] + g.tried[g.components.Find(e.B)]
	e.Smaller = min(g.components.Size(e.A), g.components.Size(e.B))
	g.components.Union(e.A, e.B)
	g.tried[g.components.Find(e.A)] = tried
	g.keep(i, Skeleton)
}

// link is the best edge between two components.
type link struct {
	edge    int32
	logOdds float64
}

// joinDoubtful joins the components whose edges together make a link likely.
func (g *Graph) joinDoubtful(ctx context.Context, byTrust []int32) (joined bool, err error) {
	var between [][]int32
	index := map[[2]int32]int{}
	for _, i := range byTrust {
		a, b := g.components.Find(g.Edges[i].A), g.components.Find(g.Edges[i].B)
		if a == b {
			continue
		}
		key := [2]int32{min(a, b), max(a, b)}
		k, known := index[key]
		if !known {
			k, index[key], between = len(between), len(between), append(between, nil)
		}
		if len(between[k]) < witnesses {
			between[k] = append(between[k], i)
		}
	}
	links := make([]link, len(between))
	if err := g.each(ctx, len(links), func(k int) { links[k] = g.bestLink(between[k]) }); err != nil {
		return false, err
	}
	slices.SortStableFunc(links, func(p, q link) int { return cmp.Compare(q.logOdds, p.logOdds) })
	for _, l := range links {
		if l.logOdds > 0 && g.apart(&g.Edges[l.edge]) {
			g.join(l.edge)
			joined = true
		}
	}
	return joined, nil
}

// bestLink has the best odds that witnesses give any edge, and the edge that is then most trusted.
func (g *Graph) bestLink(edges []int32) link {
	best, mostTrust := link{logOdds: math.Inf(-1)}, math.Inf(-1)
	for _, i := range edges[:min(len(edges), hypotheses)] {
		e := &g.Edges[i]
		ends := [2]*paths{g.pathsFrom(e.A), g.pathsFrom(e.B)}
		gain, agreeing := 0.0, 0
		for _, j := range edges {
			if j != i && g.bearsOut(&g.Edges[j], i, ends) {
				agreeing++
				gain += support / math.Sqrt(float64(agreeing))
			}
		}
		best.logOdds = max(best.logOdds, g.oddsOfJoining(e)+gain)
		if trust := e.Trust * probability(e.LogOdds+gain) / probability(e.LogOdds); trust > mostTrust {
			best.edge, mostTrust = i, trust
		}
	}
	return best
}

func probability(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// bearsOut reports whether a witness closes a tight cycle through a link, given
// the paths from the link's two photos.
func (g *Graph) bearsOut(witness *Edge, link int32, ends [2]*paths) bool {
	back := g.components.Find(witness.A) != g.components.Find(g.Edges[link].A)
	if back {
		ends[0], ends[1] = ends[1], ends[0]
	}
	near, foundNear := ends[0].to(witness.A, localPhotos)
	far, foundFar := ends[1].to(witness.B, localPhotos)
	if !foundNear || !foundFar {
		return false
	}
	p := g.predict(slices.Concat(reversed(near), []hop{{link, back}}, far))
	return g.test(witness, &p).unlikelyByChance()
}
