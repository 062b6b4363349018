package scene

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// A vehicle's body, a stamp, a film frame and the room behind a turntable have
// three things in common. They keep about their place in the picture, moving by
// one homography; they do so in many photos; and no one epipolar geometry holds
// both them and the rest. Distant scenery has only the first two.

// stillPair is a pair in which some matches keep their place.
type stillPair struct {
	Pair
	// regions are where those matches lie.
	regions [2]Region
}

// maskUnmoving makes the scene's geometry that of the pairs without what does not move.
func maskUnmoving(ctx context.Context, s *Scene) error {
	// A pair shows one layer at a time, and a turntable's photos may bear a stamp.
	const mostLayers = 2
	if s.Matches == nil || s.Verify == nil {
		return nil
	}
	for range mostLayers {
		regions, err := findUnmoving(ctx, s)
		if err != nil || regions == nil {
			return err
		}
		if err := verifyWithout(ctx, s, regions); err != nil {
			return err
		}
	}
	return nil
}

// findUnmoving returns a region for each photo, or nil if all would be empty.
func findUnmoving(ctx context.Context, s *Scene) ([]Region, error) {
	still, moving, err := findStillPairs(ctx, s)
	if err != nil {
		return nil, err
	}
	regions, still := persistentRegions(s, still)
	layers := viewgraph.NewSets(len(s.Photos))
	for _, p := range still {
		layers.Union(p.A, p.B)
	}
	pairsOf := make([][]int, len(s.Photos))
	for i, p := range s.Pairs {
		if layers.Find(p.A) == layers.Find(p.B) {
			pairsOf[p.A], pairsOf[p.B] = append(pairsOf[p.A], i), append(pairsOf[p.B], i)
		}
	}
	for _, pairs := range pairsOf {
		slices.SortStableFunc(pairs, func(i, j int) int { return cmp.Compare(moving[j], moving[i]) })
	}
	found := false
	for _, photos := range layers.Members() {
		// A photo's pair with most matches beside the layer is its surest view of the
		// scene: later ones may join look-alikes. But they have the longer baselines.
		const laterRank = 4
		answer, err := poll(ctx, s, ranked(pairsOf, photos, 0), regions)
		if err == nil && answer == looksFar {
			answer, err = poll(ctx, s, ranked(pairsOf, photos, laterRank), regions)
		}
		unmoving := answer == contradicts
		if err != nil {
			return nil, err
		}
		if found = found || unmoving; !unmoving {
			for _, photo := range photos {
				regions[photo] = Region{}
			}
		}
	}
	if !found {
		return nil, nil
	}
	return regions, nil
}

// findStillPairs also counts, for every pair, the clear matches that are not still.
func findStillPairs(ctx context.Context, s *Scene) (still []stillPair, moving []int, err error) {
	found, moving := make([]*stillPair, len(s.Pairs)), make([]int, len(s.Pairs))
	err = s.eachPair(ctx, func(index int, keypoints func() ([2][]feature.Frame, error)) error {
		matches, err := s.clearMatches(index)
		if err != nil || len(matches) < fewestStill {
			return err
		}
		frames, err := keypoints()
		if err != nil {
			return err
		}
		cameras := s.camerasOf(s.Pairs[index])
		layer := stillMatches(matches, frames, cameras)
		if moving[index] = len(matches) - len(layer); layer != nil {
			p := &stillPair{Pair: s.Pairs[index]}
			for _, m := range layer {
				p.regions[0].add(cameras[0].cell(frames[0][m.A].X, frames[0][m.A].Y))
				p.regions[1].add(cameras[1].cell(frames[1][m.B].X, frames[1][m.B].Y))
			}
			found[index] = p
		}
		return nil
	})
	for _, p := range found {
		if p != nil {
			still = append(still, *p)
		}
	}
	return still, moving, err
}

// persistentRegions returns the part of each photo that keeps its place in many
// of its pairs, and the pairs that show it.
func persistentRegions(s *Scene, still []stillPair) ([]Region, []stillPair) {
	const fewestPairs = 3
	tried := make([]int, len(s.Photos))
	for _, p := range s.Pairs {
		tried[p.A]++
		tried[p.B]++
	}
	// The core is still in a quarter of a photo's pairs, and half as often as its stillest cell.
	cores := frequentCells(s, still, func(photo, most int) int { return max(fewestPairs, (tried[photo]+3)/4, most/2) })
	for photo, core := range cores {
		cores[photo] = core.dilated()
	}
	still = slices.DeleteFunc(still, func(p stillPair) bool {
		return 2*(p.regions[0].shared(&cores[p.A])+p.regions[1].shared(&cores[p.B])) <= p.regions[0].size()+p.regions[1].size()
	})
	// Pairs that hold the core show the rest of the thing. Its bare parts go with it, and two cells
	// around it, where patches hold some of the scene and so never match in place.
	regions := frequentCells(s, still, func(_, most int) int { return max(2, most/5) })
	for photo, region := range regions {
		regions[photo] = region.dilated().dilated().dilated().eroded()
	}
	return regions, still
}

// frequentCells returns the cells of each photo that are still in enough pairs,
// given the count of its stillest.
func frequentCells(s *Scene, still []stillPair, enough func(photo, most int) int) []Region {
	regionsOf := make([][]*Region, len(s.Photos))
	for i := range still {
		p := &still[i]
		regionsOf[p.A], regionsOf[p.B] = append(regionsOf[p.A], &p.regions[0]), append(regionsOf[p.B], &p.regions[1])
	}
	frequent := make([]Region, len(s.Photos))
	for photo, regions := range regionsOf {
		var counts [regionCells][regionCells]int
		most := 0
		for _, region := range regions {
			for c := range region.all {
				counts[c.row][c.column]++
				most = max(most, counts[c.row][c.column])
			}
		}
		least := enough(photo, most)
		for _, region := range regions {
			for c := range region.all {
				if counts[c.row][c.column] >= least {
					frequent[photo].add(c)
				}
			}
		}
	}
	return frequent
}

// ranked returns each photo's pair of a rank, or its last.
func ranked(pairsOf [][]int, photos []int32, rank int) (pairs []int) {
	for _, photo := range photos {
		if list := pairsOf[photo]; len(list) > 0 {
			pairs = append(pairs, list[min(rank, len(list)-1)])
		}
	}
	slices.Sort(pairs)
	return slices.Compact(pairs)
}

// poll asks some pairs of one layer's photos, until one answer leads.
func poll(ctx context.Context, s *Scene, pairs []int, regions []Region) (layerVote, error) {
	const polled, lead = 11, 3
	var votes [contradicts + 1]int
	margin := func() int { return votes[contradicts] - votes[agrees] - votes[looksFar] }
	// Steps of the golden ratio spread every prefix over the pairs.
	asked := map[int]bool{}
	for k := 0; len(asked) < min(polled, len(pairs)) && max(margin(), -margin()) < lead; k++ {
		_, share := math.Modf(float64(k) * math.Phi)
		index := pairs[int(share*float64(len(pairs)))]
		if asked[index] {
			continue
		}
		vote, err := pollLayer(ctx, s, index, [2]Region{regions[s.Pairs[index].A], regions[s.Pairs[index].B]})
		if err != nil {
			return abstains, err
		}
		asked[index] = true
		votes[vote]++
	}
	switch {
	case votes[contradicts] >= 2 && margin() > 0:
		return contradicts, nil
	case votes[looksFar] > votes[agrees]:
		return looksFar, nil
	}
	return agrees, nil
}

func verifyWithout(ctx context.Context, s *Scene, regions []Region) error {
	before, verify, matches := s.Geometry, s.Verify, s.Matches
	s.Verify = func(ctx context.Context, index int, ignore [2]Region) (geometry.Result, error) {
		return verify(ctx, index, [2]Region{ignore[0].union(&regions[s.Pairs[index].A]), ignore[1].union(&regions[s.Pairs[index].B])})
	}
	masked := s.Verify
	without := func(ctx context.Context, index int) (geometry.Result, error) {
		if pair := s.Pairs[index]; regions[pair.A] == (Region{}) && regions[pair.B] == (Region{}) {
			return before(index)
		}
		return masked(ctx, index, [2]Region{})
	}
	hidden, err := s.keypointsIn(ctx, regions)
	if err != nil {
		return err
	}
	s.Matches = func(index int) ([]feature.Match, error) {
		all, err := matches(index)
		a, b := hidden[s.Pairs[index].A], hidden[s.Pairs[index].B]
		return slices.DeleteFunc(all, func(m feature.Match) bool { return a != nil && a[m.A] || b != nil && b[m.B] }), err
	}
	if s.Decisions.Unmoving == nil {
		s.Decisions.Unmoving = make([]Region, len(regions))
	}
	for photo := range regions {
		s.Decisions.Unmoving[photo] = regions[photo].union(&s.Decisions.Unmoving[photo])
	}
	lost := make([]int, len(s.Pairs))
	err = workers.Each(ctx, max(1, s.Threads), len(s.Pairs), func(ctx context.Context, i int) error {
		now, err := without(ctx, i)
		if err != nil || len(now.Inliers) > 0 {
			return err
		}
		old, err := before(i)
		lost[i] = len(old.Inliers)
		return err
	})
	for i, inliers := range lost {
		if inliers > 0 {
			s.Decisions.Dropped = append(s.Decisions.Dropped, Drop{s.Pairs[i], Unmoving, inliers})
		}
	}
	s.Geometry = func(index int) (geometry.Result, error) { return without(context.WithoutCancel(ctx), index) }
	return err
}

// keypointsIn marks the keypoints of each photo that lie in its region.
func (s *Scene) keypointsIn(ctx context.Context, regions []Region) ([][]bool, error) {
	marks := make([][]bool, len(regions))
	return marks, workers.Each(ctx, max(1, s.Threads), len(regions), func(_ context.Context, photo int) error {
		if regions[photo] == (Region{}) {
			return nil
		}
		frames, err := s.Keypoints(photo)
		marks[photo] = make([]bool, len(frames))
		for i, f := range frames {
			marks[photo][i] = regions[photo].has(s.Cameras[s.Photos[photo].Camera].cell(f.X, f.Y))
		}
		return err
	})
}
