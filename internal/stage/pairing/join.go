package pairing

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rotation"
)

const (
	// A group gets triesPerGroup pairs with others, and triesPerLink with any one.
	triesPerGroup = 30
	triesPerLink  = 10

	// A probe matches the first probeFeatures of two photos, for about a
	// fiftieth of what a pair costs. It finds overlaps that retrieval ranks low.
	probeFeatures = 1024
	// A group gets up to probesPerGroup, and the set probesPerPair for each pair of its budget.
	probesPerGroup = 400
	probesPerPair  = 2
	// probeBatch photos stay in memory while their candidates are read.
	probeBatch = 32
)

// candidate is a pair that may join two groups.
type candidate struct {
	query int32
	scored
	support int
}

// joinGroups takes the most promising untried pairs between groups.
func (a Auto) joinGroups(ctx context.Context, photos *Photos, groups [][]int32, chosen *choice) error {
	group := viewgraph.Labels(groups)
	probes := min(probesPerGroup, probesPerPair*a.PairsPerPhoto*len(group)/len(groups))
	if 2*len(groups) > len(group) {
		// Where most photos match nothing, the fault is not retrieval's.
		probes = 0
	}
	// Every such pair has a photo outside the largest group, which is the first.
	queries := slices.DeleteFunc(indices(len(group)), func(i int32) bool { return group[i] == 0 })
	similar, err := photos.rank(ctx, queries,
		func(i int32) int { return max(triesPerLink, probes/len(groups[group[i]])) },
		func(i, j int32) bool { return group[i] != group[j] && !chosen.has(i, j) })
	if err != nil {
		return err
	}
	var candidates []candidate
	for _, query := range queries {
		for _, s := range similar[query].best {
			candidates = append(candidates, candidate{query: query, scored: s})
		}
	}
	slices.SortStableFunc(candidates, func(p, q candidate) int { return cmp.Compare(q.score, p.score) })
	if err := photos.probe(ctx, firstOfEachGroup(candidates, group, probes)); err != nil {
		return err
	}
	slices.SortStableFunc(candidates, func(p, q candidate) int { return cmp.Compare(q.support, p.support) })

	perGroup, perLink := make([]int, len(groups)), map[Pair]int{}
	for _, c := range candidates {
		link := newPair(group[c.query], group[c.photo])
		if perGroup[group[c.query]] < triesPerGroup && perLink[link] < triesPerLink && chosen.take(c.query, c.photo) {
			perGroup[group[c.query]]++
			perLink[link]++
		}
	}
	return nil
}

// firstOfEachGroup lists up to limit candidates of each group, by their queries.
func firstOfEachGroup(candidates []candidate, group []int32, limit int) map[int32][]*candidate {
	byQuery, perGroup := map[int32][]*candidate{}, map[int32]int{}
	for i := range candidates {
		if c := &candidates[i]; perGroup[group[c.query]] < limit {
			perGroup[group[c.query]]++
			byQuery[c.query] = append(byQuery[c.query], c)
		}
	}
	return byQuery
}

// probe sets the support of the candidates.
func (p *Photos) probe(ctx context.Context, byQuery map[int32][]*candidate) error {
	for queries := range slices.Chunk(slices.Sorted(maps.Keys(byQuery)), probeBatch) {
		held, byPhoto := map[int32]*feature.Set{}, map[int32][]*candidate{}
		for _, query := range queries {
			set, err := p.Features(int(query))
			if err != nil {
				return err
			}
			held[query] = probed(set)
			for _, c := range byQuery[query] {
				byPhoto[c.photo] = append(byPhoto[c.photo], c)
			}
		}
		others := slices.Sorted(maps.Keys(byPhoto))
		err := p.each(ctx, len(others), func(k int) error {
			set, err := p.Features(int(others[k]))
			if err != nil {
				return err
			}
			set = probed(set)
			for _, c := range byPhoto[others[k]] {
				c.support = rotation.Support(held[c.query], set)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// probed copies the first features of a set, so that the rest can be freed.
func probed(set *feature.Set) *feature.Set {
	n := min(probeFeatures, len(set.Frames), set.Descriptors.Len())
	first := *set
	first.Frames = slices.Clone(set.Frames[:n])
	first.Descriptors.Data = slices.Clone(set.Descriptors.Data[:n*set.Descriptors.Dim])
	return &first
}
