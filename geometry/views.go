package geometry

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// fewestInliers is the least that COLMAP's mapper accepts for a pair.
const fewestInliers = 15

// views maps two photos to the coordinates that the solvers work in: each is
// centred, and both share one scale so that a threshold means the same in either.
type views struct {
	sets    [2]*feature.Set
	centres [2][2]float64
	// pixel is the length of one pixel in those coordinates.
	pixel float64
}

func newViews(a, b *feature.Set) *views {
	v := &views{sets: [2]*feature.Set{a, b}}
	for i, s := range v.sets {
		v.centres[i] = [2]float64{float64(s.Width-1) / 2, float64(s.Height-1) / 2}
	}
	v.pixel = 2 / (longSide(a) + longSide(b))
	return v
}

// longSide falls back on the extent of the frames for a set that states no size.
func longSide(s *feature.Set) float64 {
	side := float64(max(s.Width, s.Height))
	if side > 0 {
		return side
	}
	for _, f := range s.Frames {
		if finite(f) {
			side = max(side, float64(f.X), float64(f.Y))
		}
	}
	return max(side, 1)
}

func finite(f feature.Frame) bool { return math.Abs(float64(f.X))+math.Abs(float64(f.Y)) < 1e9 }

// squared converts a distance in pixels to a limit on errors.
func (v *views) squared(pixels float64) float64 { return pixels * pixels * v.pixel * v.pixel }

// usable returns a copy of the matches that join two real positions.
func (v *views) usable(matches []feature.Match) []feature.Match {
	has := func(s *feature.Set, i int32) bool { return i >= 0 && int(i) < len(s.Frames) && finite(s.Frames[i]) }
	return slices.DeleteFunc(slices.Clone(matches), func(m feature.Match) bool {
		return !has(v.sets[0], m.A) || !has(v.sets[1], m.B)
	})
}

func (v *views) position(side int, index int32) (x, y float64) {
	f, centre := &v.sets[side].Frames[index], v.centres[side]
	return (float64(f.X) - centre[0]) * v.pixel, (float64(f.Y) - centre[1]) * v.pixel
}

func (v *views) pairs(matches []feature.Match) []twoview.Pair {
	pairs := make([]twoview.Pair, len(matches))
	for i, m := range matches {
		p := &pairs[i]
		p.X1, p.Y1 = v.position(0, m.A)
		p.X2, p.Y2 = v.position(1, m.B)
		p.Weight = 1
	}
	return pairs
}

func (v *views) fromPixels(side int) mat3.Matrix {
	s, centre := v.pixel, v.centres[side]
	return mat3.Matrix{s, 0, -s * centre[0], 0, s, -s * centre[1], 0, 0, 1}
}

func (v *views) fundamentalInPixels(f mat3.Matrix) Matrix {
	return Matrix(v.fromPixels(1).T().Mul(f).Mul(v.fromPixels(0)).Unit())
}

func (v *views) homographyInPixels(h mat3.Matrix) Matrix {
	h = v.fromPixels(1).Inverse().Mul(h).Mul(v.fromPixels(0)).Unit()
	if math.Abs(h[8]) > 1e-9 {
		h = h.Scale(1 / h[8])
	}
	return Matrix(h)
}

// oneToOne returns the chosen matches in the order of A. Of those that share a
// frame it keeps the one of least error.
func (v *views) oneToOne(matches []feature.Match, chosen []int, errors twoview.Errors) []feature.Match {
	// Each frame's best match, counted from one.
	bestA, bestB := make([]int32, len(v.sets[0].Frames)), make([]int32, len(v.sets[1].Frames))
	claim := func(best *int32, i int) {
		if *best == 0 || errors[i] < errors[*best-1] {
			*best = int32(i + 1)
		}
	}
	for _, i := range chosen {
		claim(&bestB[matches[i].B], i)
	}
	for _, i := range chosen {
		if int(bestB[matches[i].B]) == i+1 {
			claim(&bestA[matches[i].A], i)
		}
	}
	kept := make([]feature.Match, 0, len(chosen))
	for _, best := range bestA {
		if best > 0 {
			kept = append(kept, matches[best-1])
		}
	}
	return kept
}

func sortByScore(matches []feature.Match) {
	slices.SortStableFunc(matches, func(m, n feature.Match) int { return cmp.Compare(m.Score, n.Score) })
}

// spaced returns at most n items, evenly spread.
func spaced[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	some := make([]T, n)
	for i := range some {
		some[i] = items[i*len(items)/n]
	}
	return some
}

func pick[T any](items []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = items[index]
	}
	return picked
}
