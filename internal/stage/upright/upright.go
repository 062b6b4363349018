// Package upright finds the quarter turns that bring photos the same way up, for
// networks that see a whole photo. Their keypoints move when the photo turns, so
// the turn has to be known before the features that are matched are extracted.
package upright

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rotation"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/match"
)

const (
	// A vote is clear if its winner has twice the support of every other turn, and so many matches more.
	margin = 8
	// The matcher is asked about a photo this many times at most.
	matcherTries = 3
	// SureScore is the worst Score of a learned match that counts as support.
	SureScore = 0.5
)

// Photos are those to turn.
type Photos struct {
	Count int
	// Previews returns those of a photo, as [Join] makes them, or nil to leave the photo as it is.
	Previews func(photo int) (*feature.Set, error)
	// Matcher, if set, decides where nearest neighbours cannot.
	Matcher match.ContextMatcher
	// Known are relations that need no vote, the surest first.
	Known   []Relation
	Threads int
}

// vote holds the support for turning a pair's second photo clockwise by 0 to 3 quarters.
type vote [4]int

func (v vote) winner() int { return slices.Index(v[:], slices.Max(v[:])) }

// lead is not negative if the vote is clear.
func (v vote) lead() int {
	slices.Sort(v[:])
	return v[3] - 2*v[2] - margin
}

// Relations returns those that are known, and then the clearest votes of the pairs that link further photos.
func (p Photos) Relations(ctx context.Context, pairs []pairing.Pair) ([]Relation, error) {
	pairs = Unrelated(p.Count, p.Known, pairs)
	votes := make([]vote, len(pairs))
	err := workers.Each(ctx, p.Threads, len(pairs), func(_ context.Context, i int) (err error) {
		votes[i], err = p.poll(pairs[i], func(a, b *feature.Set) (int, error) { return rotation.Support(a, b), nil })
		return err
	})
	if err != nil {
		return nil, err
	}
	order := make([]int, len(pairs))
	for i := range order {
		order[i] = i
	}
	promise := func(v vote) int {
		if v.lead() >= 0 {
			return 1<<20 + v.lead()
		}
		return v[v.winner()]
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(promise(votes[j]), promise(votes[i])) })

	linked, _ := link(p.Count, p.Known)
	relations, tries := slices.Clone(p.Known), make([]int, p.Count)
	for _, i := range order {
		pair, v := pairs[i], votes[i]
		if linked.Find(pair.A) == linked.Find(pair.B) {
			continue
		}
		if v.lead() < 0 && p.Matcher != nil && max(tries[pair.A], tries[pair.B]) < matcherTries {
			tries[pair.A]++
			tries[pair.B]++
			if v, err = p.poll(pair, func(a, b *feature.Set) (int, error) { return p.sureMatches(ctx, a, b) }); err != nil {
				return nil, err
			}
		}
		if v.lead() >= 0 && linked.Union(pair.A, pair.B) {
			relations = append(relations, Relation{pair, v.winner()})
		}
	}
	return relations, nil
}

func (p Photos) poll(pair pairing.Pair, support func(a, b *feature.Set) (int, error)) (v vote, err error) {
	a, errA := p.Previews(int(pair.A))
	b, errB := p.Previews(int(pair.B))
	if err = cmp.Or(errA, errB); a == nil || b == nil {
		return v, err
	}
	for quarters := 0; quarters < len(v) && err == nil; quarters++ {
		v[quarters], err = support(preview(a, 0), preview(b, quarters))
	}
	return v, err
}

func (p Photos) sureMatches(ctx context.Context, a, b *feature.Set) (int, error) {
	matches, err := p.Matcher.MatchContext(ctx, a, b)
	return len(slices.DeleteFunc(matches, func(m feature.Match) bool { return m.Score > SureScore })), err
}
