package match

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
)

// Blob is blob matching (Bellavia, 2022). It proposes several matches for each
// feature and applies no threshold, so a filter such as [DTM] should follow.
// The score is the harmonic mean of the two [FGINN] ratios, and may exceed 1.
type Blob struct {
	// Depth is how many places after the nearest neighbour a candidate may
	// rank, from 0 to 250.
	Depth int
	// Union admits candidates that rank that well from one side only.
	Union bool
	// PerKeypoint is the most matches that one feature takes part in.
	PerKeypoint int
	// Radius, in pixels, is how far from a matched feature its rival must lie.
	// At 0, every other feature is a rival.
	Radius float64
}

// NewBlob returns the settings of the author's release.
func NewBlob() Blob { return Blob{Depth: 10, PerKeypoint: 3, Radius: 16} }

const (
	maxBlobDepth = 250
	// Neighbours that tie for the last place are all candidates, up to this many
	// more. Without a limit, identical descriptors would make every pair one.
	spareForTies = 3
)

type candidate struct{ squared, a, b int32 }

// listed is a side with the first neighbours of each feature at hand.
type listed struct {
	side
	depth      int
	neighbours []nearest.Neighbor
}

func list(s side, depth int) *listed {
	l := &listed{side: s, depth: min(depth, len(s.to.Frames))}
	l.neighbours = make([]nearest.Neighbor, len(s.from.Frames)*l.depth)
	for i := range s.from.Frames {
		s.search.Nearest(l.of(i), i, nil)
	}
	return l
}

func (l *listed) of(i int) []nearest.Neighbor { return l.neighbours[i*l.depth:][:l.depth] }

// Match implements [Matcher].
func (m Blob) Match(a, b *feature.Set) []feature.Match {
	if !matchable(a, b) {
		return nil
	}
	m.Depth = max(0, min(m.Depth, maxBlobDepth))
	depth := m.Depth + 1 + spareForTies
	found := nearest.Search(a.Descriptors, b.Descriptors, depth, depth)
	defer found.Release()
	forward := list(side{a, b, &found.Forward, float32(m.Radius)}, depth)
	backward := list(side{b, a, &found.Backward, float32(m.Radius)}, depth)

	var matches []feature.Match
	usesA, usesB := make([]int, len(a.Frames)), make([]int, len(b.Frames))
	for _, c := range m.candidates(forward, backward) {
		if usesA[c.a] >= m.PerKeypoint || usesB[c.b] >= m.PerKeypoint {
			continue
		}
		usesA[c.a]++
		usesB[c.b]++
		rivals := forward.rivalDistance(c.a, c.b, c.squared) + backward.rivalDistance(c.b, c.a, c.squared)
		matches = append(matches, feature.Match{A: c.a, B: c.b, Score: float32(2 * positiveRoot(c.squared) / rivals)})
	}
	sortByScore(matches)
	return matches
}

// candidates returns the pairs that rank well enough, nearest first.
func (m Blob) candidates(forward, backward *listed) []candidate {
	lastA, lastB := m.lastPlaces(forward), m.lastPlaces(backward)
	var all []candidate
	for i, last := range lastA {
		for _, n := range forward.of(i) {
			if n.Squared <= last && (m.Union || n.Squared <= lastB[n.Index]) {
				all = append(all, candidate{n.Squared, int32(i), n.Index})
			}
		}
	}
	if m.Union {
		for j, last := range lastB {
			for _, n := range backward.of(j) {
				if n.Squared <= last && n.Squared > lastA[n.Index] {
					all = append(all, candidate{n.Squared, n.Index, int32(j)})
				}
			}
		}
	}
	slices.SortFunc(all, func(p, q candidate) int {
		if p.squared != q.squared {
			return cmp.Compare(p.squared, q.squared)
		}
		return cmp.Or(cmp.Compare(p.a, q.a), cmp.Compare(p.b, q.b))
	})
	return all
}

// lastPlaces returns the greatest squared distance that each feature admits.
func (m Blob) lastPlaces(s *listed) []int32 {
	last := make([]int32, len(s.from.Frames))
	for i := range last {
		last[i] = s.of(i)[min(m.Depth, s.depth-1)].Squared
	}
	return last
}

// rivalDistance falls back on the match's own distance if it has no rival.
func (l *listed) rivalDistance(i, j, ownSquared int32) float64 {
	for _, n := range l.of(int(i)) {
		if l.competes(n.Index, j) {
			return positiveRoot(n.Squared)
		}
	}
	if squared, found := l.rival(i, j); found {
		return positiveRoot(squared)
	}
	return positiveRoot(ownSquared)
}

// positiveRoot keeps ratios of distances finite.
func positiveRoot(squared int32) float64 { return max(math.Sqrt(float64(squared)), 1e-18) }
