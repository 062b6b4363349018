package pairing

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// Rescue chooses the pairs that get a second try, with a matcher that reaches
// further and costs more. It does so in [RescueRounds], each by the outcome so far.
type Rescue struct {
	// PairsPerPhoto bounds the second tries of all rounds, divided by the number of photos.
	PairsPerPhoto int
	// Listed keeps to the pairs that were tried, and takes all that are not firm, whatever the bound.
	Listed bool
}

// NewRescue returns the defaults.
func NewRescue() Rescue { return Rescue{PairsPerPhoto: 5} }

// RescueRounds is how often [Rescue.Next] is worth calling.
const RescueRounds = 3

// Outcome is what is known of a pair that has been tried.
type Outcome struct {
	Pair
	// Found counts the inliers of the first try, and Kept those that the view graph accepts.
	Found, Kept int
	// Doubtful says that the first try could not stand alone.
	Doubtful bool
	// Retried says that the pair has had its second try. Gained counts the
	// inliers of that, if they can stand alone.
	Retried bool
	Gained  int
}

// Firm reports whether the first try leaves nothing to wish for.
func (o Outcome) Firm() bool { return !o.Doubtful && o.Kept >= firmInliers }

// Next returns the pairs of a round, sorted. It is empty for a set that holds together.
func (r Rescue) Next(ctx context.Context, photos *Photos, outcomes []Outcome, round int) ([]Pair, error) {
	n := len(photos.Names)
	var retried []Pair
	for _, o := range outcomes {
		if o.Retried {
			retried = append(retried, o.Pair)
		}
	}
	chosen := newChoice(retried, n*r.PairsPerPhoto-len(retried))
	if r.Listed {
		chosen.limit = len(outcomes)
		for _, o := range outcomes {
			if !o.Firm() {
				chosen.take(o.A, o.B)
			}
		}
	}
	before := graphOf(n, outcomes, func(o Outcome) int { return o.Kept })
	if !r.Listed && holdsTogether(before) {
		return nil, nil
	}
	now := graphOf(n, outcomes, func(o Outcome) int { return o.Kept + o.Gained })
	takeBeside(now, viewgraph.Labels(firmGroups(before)), outcomes, chosen)
	// What crosses a gap needs a later round for the pairs beside it.
	if groups := firmGroups(now); !r.Listed && len(groups) > 1 && round < RescueRounds-1 {
		chosen.limit = max(1, chosen.limit/2)
		if err := takeAcross(ctx, photos, now, groups, outcomes, chosen); err != nil {
			return nil, err
		}
	}
	return chosen.sorted(), nil
}

func graphOf(photos int, outcomes []Outcome, inliers func(Outcome) int) *viewgraph.Graph {
	var edges []viewgraph.Edge
	for _, o := range outcomes {
		if weight := inliers(o); weight > 0 {
			edges = append(edges, viewgraph.Edge{A: o.A, B: o.B, Weight: int32(weight)})
		}
	}
	return viewgraph.New(photos, edges)
}

// holdsTogether reports whether triangles of pairs join all photos. Such sets map whole,
// and further matches, on their most blurred photos, only bent the model.
func holdsTogether(g *viewgraph.Graph) bool {
	return len(inTriangles(g.AtLeast(looseInliers)).Components()) == 1
}

// firmGroups lists the photos that a mapper is sure to keep together, the largest group first.
func firmGroups(g *viewgraph.Graph) [][]int32 {
	return inTriangles(g.AtLeast(firmInliers)).Components()
}

// takeBeside pairs both ends of each new link between groups with their strongest
// partners. A mapper registers a photo from points that are already triangulated,
// and the new keypoints are in no such point until then.
func takeBeside(g *viewgraph.Graph, group []int32, outcomes []Outcome, chosen *choice) {
	const partners = 2
	lists := make(neighbors, g.Photos())
	for _, o := range outcomes {
		if o.Gained == 0 || group[o.A] == group[o.B] {
			continue
		}
		for _, end := range [2]int32{o.A, o.B} {
			lists[end] = lists[end][:0]
			for _, partner := range g.Neighbors(end) {
				if len(lists[end]) < partners && partner.Photo != o.A && partner.Photo != o.B {
					lists[end] = append(lists[end], partner.Photo)
				}
			}
		}
	}
	chosen.takeInTurns(lists)
}

// takeAcross lets each group but the largest take its likeliest pairs with others, from every kind of hint in turn.
func takeAcross(ctx context.Context, photos *Photos, g *viewgraph.Graph, groups [][]int32, outcomes []Outcome, chosen *choice) error {
	const fewestTries, mostTries = 3, 12 // of one group in a round
	group := viewgraph.Labels(groups)
	settled := map[Pair]bool{}
	for _, o := range outcomes {
		if o.Retried || o.Found >= firmInliers {
			settled[o.Pair] = true
		}
	}
	open := func(i, j int32) bool { return group[i] != group[j] && !settled[newPair(i, j)] }
	hints, err := gapHints(ctx, photos, g, group, outcomes, open)
	if err != nil {
		return err
	}
	type turn struct {
		Pair
		group, rank int32
	}
	var turns []turn
	for _, hinted := range hints {
		ranks := make([]int32, len(groups))
		for _, p := range hinted {
			for _, of := range [2]int32{group[p.A], group[p.B]} {
				if of > 0 && open(p.A, p.B) {
					turns = append(turns, turn{p, of, ranks[of]})
					ranks[of]++
				}
			}
		}
	}
	slices.SortStableFunc(turns, func(p, q turn) int { return cmp.Compare(p.rank, q.rank) })
	tries := make([]int, len(groups))
	for _, t := range turns {
		if tries[t.group] < min(mostTries, fewestTries*len(groups[t.group])) && chosen.take(t.A, t.B) {
			tries[group[t.A]]++
			tries[group[t.B]]++
		}
	}
	return nil
}

// gapHints returns lists of pairs that may overlap, each with its likeliest first.
func gapHints(ctx context.Context, photos *Photos, g *viewgraph.Graph, group []int32, outcomes []Outcome, open func(i, j int32) bool) ([][]Pair, error) {
	const perPhoto = 4
	n := len(group)
	var faint, similar []Pair
	for _, e := range graphOf(n, outcomes, func(o Outcome) int { return o.Found }).Edges() {
		faint = append(faint, Pair{e.A, e.B})
	}
	queries := slices.DeleteFunc(indices(n), func(i int32) bool { return group[i] == 0 })
	ranked, err := photos.similar(ctx, queries, perPhoto, open)
	if err != nil {
		return nil, err
	}
	scores := map[Pair]float64{}
	for _, query := range queries {
		for _, s := range ranked[query].best {
			pair := newPair(query, s.photo)
			similar, scores[pair] = append(similar, pair), max(scores[pair], s.score)
		}
	}
	slices.SortStableFunc(similar, func(p, q Pair) int { return cmp.Compare(scores[q], scores[p]) })
	places, _ := photos.places()
	return [][]Pair{
		following(naturalOrder(photos.Names), 2).byRank(),
		faint,
		secondNeighbors(g.AtLeast(looseInliers), 2*perPhoto, newChoice(nil, 0)).byRank(),
		similar,
		Spatial{Neighbors: perPhoto}.nearest(places, n).byRank(),
	}, nil
}

// byRank lists each photo with its first partner, then each with its second, and so on.
func (lists neighbors) byRank() []Pair {
	all := newChoice(nil, len(lists)*len(lists))
	all.takeInTurns(lists)
	return all.pairs
}
