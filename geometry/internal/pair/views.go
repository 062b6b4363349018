// Package pair maps the features of two photos to the coordinates that the
// solvers work in, and results back to pixels.
package pair

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/coherence"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// SameCorner is the distance, in pixels, within which two detections count as one.
const SameCorner = 4.0

// GuidedScore is the score of a guided match.
const GuidedScore = 1

// Views is two photos, each centred and both in one unit, the mean of their long
// sides, so that a threshold means the same in either.
type Views struct {
	Sets [2]*feature.Set
	// Pixel is the length of one pixel.
	Pixel   float64
	centres [2][2]float64
}

// New returns the views of two sets.
func New(a, b *feature.Set) *Views {
	v := &Views{Sets: [2]*feature.Set{a, b}}
	for i, s := range v.Sets {
		v.centres[i] = [2]float64{float64(s.Width-1) / 2, float64(s.Height-1) / 2}
	}
	v.Pixel = 2 / (v.LongSide(0) + v.LongSide(1))
	return v
}

// LongSide is in pixels. It falls back on the extent of the frames for a set that states no size.
func (v *Views) LongSide(side int) float64 {
	s := v.Sets[side]
	long := float64(max(s.Width, s.Height))
	if long > 0 {
		return long
	}
	for _, f := range s.Frames {
		if finite(f) {
			long = max(long, float64(f.X), float64(f.Y))
		}
	}
	return max(long, 1)
}

func finite(f feature.Frame) bool { return math.Abs(float64(f.X))+math.Abs(float64(f.Y)) < 1e9 }

// Squared converts a distance in pixels to a limit on squared errors.
func (v *Views) Squared(pixels float64) float64 { return pixels * pixels * v.Pixel * v.Pixel }

// Usable returns a copy of the matches that join two real positions. Those
// that score GuidedScore get the next better score.
func (v *Views) Usable(matches []feature.Match) []feature.Match {
	has := func(s *feature.Set, i int32) bool { return i >= 0 && int(i) < len(s.Frames) && finite(s.Frames[i]) }
	usable := subset.Without(matches, func(m feature.Match) bool { return !has(v.Sets[0], m.A) || !has(v.Sets[1], m.B) })
	for i := range usable {
		if usable[i].Score == GuidedScore {
			usable[i].Score = math.Nextafter32(GuidedScore, 0)
		}
	}
	return usable
}

// Position returns the position of a frame.
func (v *Views) Position(side int, index int32) (x, y float64) {
	f, centre := &v.Sets[side].Frames[index], &v.centres[side]
	return (float64(f.X) - centre[0]) * v.Pixel, (float64(f.Y) - centre[1]) * v.Pixel
}

// Intrinsics returns those that a set states, and whether they are plausible.
func (v *Views) Intrinsics(side int) (twoview.Intrinsics, bool) {
	stated, centre := v.Sets[side].Intrinsics, v.centres[side]
	k := twoview.Intrinsics{Focal: stated.Focal * v.Pixel, CX: (stated.CX - centre[0]) * v.Pixel, CY: (stated.CY - centre[1]) * v.Pixel}
	return k, k.Focal > 0.01 && k.Focal+math.Abs(k.CX)+math.Abs(k.CY) < 1000
}

// Correspondences returns the positions of the matches, each of weight one.
func (v *Views) Correspondences(matches []feature.Match) []twoview.Correspondence {
	corrs := make([]twoview.Correspondence, len(matches))
	for i, m := range matches {
		p := &corrs[i]
		p.X1, p.Y1 = v.Position(0, m.A)
		p.X2, p.Y2 = v.Position(1, m.B)
		p.Weight = 1
	}
	return corrs
}

// Weighted is Correspondences with less weight on large frames, whose positions are less sure.
func (v *Views) Weighted(matches []feature.Match) []twoview.Correspondence {
	// A match's variance grows as its frames' area to the power of 3/4. Its
	// weight is at most maxWeight times the median match's.
	const maxWeight = 4
	corrs, areas := v.Correspondences(matches), make([]float64, len(matches))
	for i, m := range matches {
		areas[i] = area(&v.Sets[0].Frames[m.A]) + area(&v.Sets[1].Frames[m.B])
	}
	if len(corrs) == 0 {
		return corrs
	}
	usual := subset.Median(subset.Spaced(areas, 255))
	for i := range corrs {
		root := math.Sqrt(usual / areas[i])
		if weight := root * math.Sqrt(root); weight > 0 {
			corrs[i].Weight = min(weight, maxWeight)
		}
	}
	return corrs
}

func area(f *feature.Frame) float64 { return math.Abs(float64(f.A[0]*f.A[3] - f.A[1]*f.A[2])) }

// LocalMap returns the map from the surroundings of a match in the first photo
// to those in the second, as its frames give it. It fails if one has no shape.
func (v *Views) LocalMap(m feature.Match) (coherence.Affine, bool) {
	p, q := &v.Sets[0].Frames[m.A].A, &v.Sets[1].Frames[m.B].A
	s := 1 / float64(p[0]*p[3]-p[1]*p[2])
	local := coherence.Affine{
		s * float64(q[0]*p[3]-q[1]*p[2]), s * float64(q[1]*p[0]-q[0]*p[1]),
		s * float64(q[2]*p[3]-q[3]*p[2]), s * float64(q[3]*p[0]-q[2]*p[1]),
	}
	det := math.Abs(local[0]*local[3] - local[1]*local[2])
	return local, det > 1e-6 && det < 1e6
}

// FromPixels returns the map from the pixels of one photo.
func (v *Views) FromPixels(side int) mat3.Matrix {
	s, centre := v.Pixel, v.centres[side]
	return mat3.Matrix{s, 0, -s * centre[0], 0, s, -s * centre[1], 0, 0, 1}
}

// FundamentalInPixels returns f for pixels, with unit norm.
func (v *Views) FundamentalInPixels(f mat3.Matrix) [9]float64 {
	return v.FromPixels(1).T().Mul(f).Mul(v.FromPixels(0)).Unit()
}

// HomographyInPixels returns h for pixels, with a last entry of one where it can be.
func (v *Views) HomographyInPixels(h mat3.Matrix) [9]float64 {
	h = v.FromPixels(1).Inverse().Mul(h).Mul(v.FromPixels(0)).Unit()
	if math.Abs(h[8]) > 1e-9 {
		h = h.Scale(1 / h[8])
	}
	return h
}

// OneToOne returns the chosen matches in the order of A. Of those that share a
// frame it keeps the one of least error.
func (v *Views) OneToOne(matches []feature.Match, chosen []int, errors twoview.Errors) []feature.Match {
	// Each frame's best match, counted from one.
	bestA, bestB := make([]int32, len(v.Sets[0].Frames)), make([]int32, len(v.Sets[1].Frames))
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
