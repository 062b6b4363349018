package pairing

import (
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// Most candidates are not worth a full match: they do not overlap, or tracks
// through other photos already hold what they would add. Thin keeps them in
// reserve, and Reinforce draws on that where the matched pairs turn out weak.

const (
	// leastSupport is the fewest probed matches that suggest an overlap. Chance gives next to none.
	leastSupport = 4
	// impliedBy common partners make a pair's tracks pass through them.
	impliedBy = 2
)

// Thin probes the candidates, and returns those to match first and the rest, the
// most promising first. It keeps all if they are no more than it would choose.
func (a Auto) Thin(ctx context.Context, photos *Photos, candidates Plan) (first Plan, reserve []Pair, err error) {
	n := len(photos.Names)
	if a.Enough == 0 || len(candidates.Pairs) <= a.Enough*n {
		return candidates, nil, nil
	}
	probes, byQuery := make([]candidate, len(candidates.Pairs)), map[int32][]*candidate{}
	for i, p := range candidates.Pairs {
		probes[i] = candidate{query: p.A, scored: scored{photo: p.B}}
		byQuery[p.A] = append(byQuery[p.A], &probes[i])
	}
	if err := photos.probe(ctx, byQuery); err != nil {
		return Plan{}, nil, err
	}
	edges := make([]viewgraph.Edge, len(probes))
	for i, c := range probes {
		edges[i] = viewgraph.Edge{A: c.query, B: c.photo, Weight: int32(c.support)}
	}
	all := viewgraph.New(n, edges)
	chosen := a.spanner(all.AtLeast(leastSupport))
	for _, e := range all.Edges() {
		if !chosen.has(e.A, e.B) {
			reserve = append(reserve, Pair{e.A, e.B})
		}
	}
	summary := fmt.Sprintf("%s A quick look at each leaves %d to match first.", candidates.Summary, len(chosen.pairs))
	return Plan{chosen.sorted(), summary}, reserve, nil
}

// spanner takes each photo's strongest pairs, a few of ever longer baselines, and
// then every pair that those do not imply, which closes the loops.
func (a Auto) spanner(overlaps *viewgraph.Graph) *choice {
	chosen, partners := newChoice(nil, len(overlaps.Edges())), make([][]int32, overlaps.Photos())
	take := func(i, j int32) {
		if chosen.take(i, j) {
			partners[i], partners[j] = append(partners[i], j), append(partners[j], i)
		}
	}
	for photo := range int32(overlaps.Photos()) {
		ranked := overlaps.Neighbors(photo)
		for k, rank := 0, 0; k < a.Enough && rank < len(ranked); k, rank = k+1, rank+1+rank/3*rank/2 {
			take(photo, ranked[rank].Photo)
		}
	}
	for _, e := range overlaps.Edges() {
		if common(partners[e.A], partners[e.B]) < impliedBy {
			take(e.A, e.B)
		}
	}
	return chosen
}

func common(a, b []int32) (count int) {
	for _, photo := range a {
		if slices.Contains(b, photo) {
			count++
		}
	}
	return count
}

// ReinforceRounds is how often [Auto.Reinforce] is worth calling.
const ReinforceRounds = 3

// Reinforce takes from the reserve the pairs of weakly held photos, and those
// between groups that no firm pair joins. Each round takes more, and the last all of them.
func (a Auto) Reinforce(photos int, tried []Pair, inliers []int, reserve []Pair, round int) (taken, rest []Pair) {
	graph := newGraph(photos, tried, inliers)
	firm := graph.AtLeast(firmInliers)
	perPhoto, perLink := 4<<(2*round), triesPerLink<<(2*round)
	if round == ReinforceRounds-1 {
		perPhoto, perLink = len(reserve), len(reserve)
	}
	if round == 0 {
		// A pair in no triangle gives no track of three, which is what registers a photo.
		firm = inTriangles(firm)
	}
	group, weak := viewgraph.Labels(firm.Components()), weakPhotos(graph)
	ofPhoto, ofLink := make([]int, photos), map[Pair]int{}
	for _, p := range reserve {
		link := newPair(group[p.A], group[p.B])
		switch {
		case weak[p.A] && ofPhoto[p.A] < perPhoto, weak[p.B] && ofPhoto[p.B] < perPhoto:
			ofPhoto[p.A]++
			ofPhoto[p.B]++
		case link.A != link.B && !weak[p.A] && !weak[p.B] && ofLink[link] < perLink:
			ofLink[link]++
		default:
			rest = append(rest, p)
			continue
		}
		taken = append(taken, p)
	}
	slices.SortFunc(taken, comparePairs)
	return taken, rest
}

// weakPhotos marks those that more pairs could still help.
func weakPhotos(g *viewgraph.Graph) []bool {
	// Photos of bare rooms have about half of these inliers in all their pairs, and others several times as many.
	const enoughInliers, enoughFirm = 1000, 2
	weak := make([]bool, g.Photos())
	for photo := range weak {
		inliers, firm := 0, 0
		for _, partner := range g.Neighbors(int32(photo)) {
			if inliers += int(partner.Weight); partner.Weight >= firmInliers {
				firm++
			}
		}
		weak[photo] = inliers < enoughInliers || firm < enoughFirm
	}
	return weak
}

func inTriangles(g *viewgraph.Graph) *viewgraph.Graph {
	partners := make([][]int32, g.Photos())
	for _, e := range g.Edges() {
		partners[e.A], partners[e.B] = append(partners[e.A], e.B), append(partners[e.B], e.A)
	}
	return g.Filter(func(e viewgraph.Edge) bool { return common(partners[e.A], partners[e.B]) > 0 })
}
