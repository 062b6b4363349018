package match

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
)

// Direction says from which set a match must pass the ratio test.
type Direction int

const (
	// Both keeps matches that pass from a to b and from b to a, with the worse
	// of their two scores. They are one-to-one.
	Both Direction = iota
	// Either keeps matches that pass in any direction, with their better score.
	Either
	// OneWay keeps matches that pass from a to b.
	OneWay
)

// Nearest matches each descriptor to its nearest neighbour. The score is the
// distance to that neighbour over the distance to its nearest rival, or 1 if it
// has no rival.
type Nearest struct {
	// Ratio is the highest score that passes. At 1, every neighbour does.
	Ratio float64
	// Radius, in pixels, is how far from the neighbour a rival must lie, so that
	// a second detection of one corner cannot veto its match. Of matches that
	// join the same two positions, only the best is then kept. At 0, every
	// other feature is a rival.
	Radius float64
	// Direction combines the searches from a to b and from b to a.
	Direction Direction
}

// FGINN returns the ratio test against the first geometrically inconsistent
// nearest neighbour (Mishkin, Matas and Perdoch, 2015).
func FGINN() Nearest { return Nearest{Ratio: 0.9, Radius: 10} }

// NNR returns Lowe's ratio test against the second nearest neighbour.
func NNR() Nearest { return Nearest{Ratio: 0.9} }

// Mutual returns the matcher that keeps all mutual nearest neighbours.
func Mutual() Nearest { return Nearest{Ratio: 1} }

// Match implements [Matcher].
func (n Nearest) Match(a, b *feature.Set) []feature.Match {
	if !matchable(a, b) {
		return nil
	}
	// The nearest neighbour and its rival.
	depth, backwardDepth := 2, 2
	if n.Direction == OneWay {
		backwardDepth = 0
	}
	found := nearest.Search(a.Descriptors, b.Descriptors, depth, backwardDepth)
	defer found.Release()
	forward := side{a, b, &found.Forward, float32(n.Radius)}
	backward := side{b, a, &found.Backward, float32(n.Radius)}

	var matches []feature.Match
	add := func(i, j int32, score float64) {
		if score <= n.Ratio {
			matches = append(matches, feature.Match{A: i, B: j, Score: float32(score)})
		}
	}
	partners := make([]int32, len(a.Frames))
	for i := range int32(len(a.Frames)) {
		there, _ := forward.search.Best(int(i), nil)
		j, back := there.Index, nearest.Neighbor{Squared: there.Squared, Index: i}
		partners[i] = j
		mutual := n.Direction != OneWay && backward.search.IsBest(int(j), back)
		switch {
		case mutual && n.Direction == Both:
			if ratio := forward.ratio(i, there); ratio <= n.Ratio {
				add(i, j, max(ratio, backward.ratio(j, back)))
			}
		case mutual:
			add(i, j, min(forward.ratio(i, there), backward.ratio(j, back)))
		case n.Direction != Both:
			add(i, j, forward.ratio(i, there))
		}
	}
	if n.Direction == Either {
		for j := range int32(len(b.Frames)) {
			if back, _ := backward.search.Best(int(j), nil); partners[back.Index] != j {
				add(back.Index, j, backward.ratio(j, back))
			}
		}
	}
	sortByScore(matches)
	if n.Radius > 0 {
		matches = dropRepeats(a, b, matches)
	}
	return matches
}

func (s side) ratio(i int32, best nearest.Neighbor) float64 {
	rival, found := s.rival(i, best.Index)
	if !found || rival == 0 {
		return 1
	}
	return math.Sqrt(float64(best.Squared) / float64(rival))
}

// dropRepeats keeps the first of the matches that join the same two positions.
func dropRepeats(a, b *feature.Set, matches []feature.Match) []feature.Match {
	seen := make(map[[4]uint32]bool, len(matches))
	return slices.DeleteFunc(matches, func(m feature.Match) bool {
		p, q := &a.Frames[m.A], &b.Frames[m.B]
		ends := [4]uint32{math.Float32bits(p.X), math.Float32bits(p.Y), math.Float32bits(q.X), math.Float32bits(q.Y)}
		repeated := seen[ends]
		seen[ends] = true
		return repeated
	})
}
