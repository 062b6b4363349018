package match

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
)

// Matcher proposes matches between two sets.
type Matcher interface {
	// Match returns matches by increasing score.
	Match(a, b *feature.Set) []feature.Match
}

// Filter removes wrong matches.
type Filter interface {
	// Filter returns some of the matches, in their order, in a new slice.
	Filter(a, b *feature.Set, matches []feature.Match) []feature.Match
}

func matchable(a, b *feature.Set) bool {
	return nearest.Comparable(a.Descriptors, b.Descriptors) &&
		len(a.Frames) == a.Descriptors.Len() && len(b.Frames) == b.Descriptors.Len()
}

func sortByScore(matches []feature.Match) {
	slices.SortFunc(matches, func(p, q feature.Match) int {
		if p.Score != q.Score {
			return cmp.Compare(p.Score, q.Score)
		}
		return cmp.Or(cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B))
	})
}

// side is one direction of a search.
type side struct {
	from, to *feature.Set
	search   *nearest.Side
	radius   float32
}

// competes reports whether feature k is not j or, given a radius, not within it of j.
func (s side) competes(k, j int32) bool {
	p, q := &s.to.Frames[j], &s.to.Frames[k]
	dx, dy := p.X-q.X, p.Y-q.Y
	// The conversions forbid fused multiply-adds, which only some CPUs have.
	return k != j && (s.radius <= 0 || float32(dx*dx)+float32(dy*dy) > s.radius*s.radius)
}

// rival returns the least squared distance from descriptor i to a feature that competes with j.
func (s side) rival(i, j int32) (squared int32, found bool) {
	n, found := s.search.Best(int(i), func(k int32) bool { return s.competes(k, j) })
	return n.Squared, found
}

// usable returns the indices of the matches that join two features at finite
// positions, by increasing score.
func usable(a, b *feature.Set, matches []feature.Match) []int32 {
	placed := func(set *feature.Set, i int32) bool {
		return i >= 0 && int(i) < len(set.Frames) && finite(&set.Frames[i])
	}
	order := make([]int32, 0, len(matches))
	for k, m := range matches {
		if placed(a, m.A) && placed(b, m.B) && !math.IsNaN(float64(m.Score)) {
			order = append(order, int32(k))
		}
	}
	slices.SortStableFunc(order, func(p, q int32) int { return cmp.Compare(matches[p].Score, matches[q].Score) })
	return order
}

func finite(f *feature.Frame) bool {
	return math.Abs(float64(f.X))+math.Abs(float64(f.Y)) < math.Inf(1)
}

func selected(matches []feature.Match, keep []bool) []feature.Match {
	var kept []feature.Match
	for k, m := range matches {
		if keep[k] {
			kept = append(kept, m)
		}
	}
	return kept
}

type vector struct{ x, y float64 }

func position(f *feature.Frame) vector { return vector{float64(f.X), float64(f.Y)} }

func (v vector) plus(w vector) vector   { return vector{v.x + w.x, v.y + w.y} }
func (v vector) minus(w vector) vector  { return vector{v.x - w.x, v.y - w.y} }
func (v vector) times(s float64) vector { return vector{v.x * s, v.y * s} }
func (v vector) dot(w vector) float64   { return v.x*w.x + v.y*w.y }
func (v vector) cross(w vector) float64 { return float64(v.x*w.y) - float64(v.y*w.x) }
func (v vector) squared() float64       { return v.dot(v) }
