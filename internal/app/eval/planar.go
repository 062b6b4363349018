package eval

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

const (
	// correctPixels is how far from its true place a correct point may lie.
	correctPixels = 3
	// failedPixels is the corner error of a pair without a homography, and the largest.
	failedPixels = 1000
)

type point struct{ x, y float64 }

func pointOf(f feature.Frame) point { return point{float64(f.X), float64(f.Y)} }

func (p point) through(h mat3.Matrix) point {
	v := h.Apply(mat3.Vector{p.x, p.y, 1})
	return point{v[0] / v[2], v[1] / v[2]}
}

func (p point) distance(q point) float64 { return math.Hypot(p.x-q.x, p.y-q.y) }

func (p point) within(photo storedPhoto) bool {
	return p.x >= -0.5 && p.y >= -0.5 && p.x <= float64(photo.width)-0.5 && p.y <= float64(photo.height)-0.5
}

// overlapScores counts the keypoints that were found in both photos, and those
// that were also matched, as shares of the most there could be.
func overlapScores(p storedPair, truth mat3.Matrix) (repeatability, matchingScore float64) {
	// Both lists are in the second photo's pixels, and cover only what both photos show.
	var fromA, fromB []point
	for _, k := range p.a.keypoints {
		if moved := pointOf(k).through(truth); moved.within(p.b) {
			fromA = append(fromA, moved)
		}
	}
	inverse := truth.Inverse()
	for _, k := range p.b.keypoints {
		if pointOf(k).through(inverse).within(p.a) {
			fromB = append(fromB, pointOf(k))
		}
	}
	possible := float64(min(len(fromA), len(fromB)))
	if possible == 0 {
		return 0, 0
	}
	var matched []candidate
	for _, m := range p.Matches {
		if d := pointOf(p.a.keypoints[m.A]).through(truth).distance(pointOf(p.b.keypoints[m.B])); d < correctPixels {
			matched = append(matched, candidate{int(m.A), int(m.B), d})
		}
	}
	return countOneToOne(neighbours(fromA, fromB)) / possible, min(1, countOneToOne(matched)/possible)
}

type candidate struct {
	a, b     int
	distance float64
}

// neighbours lists all pairs of points closer than correctPixels. It sorts b.
func neighbours(a, b []point) []candidate {
	byX := func(p, q point) int { return cmp.Compare(p.x, q.x) }
	slices.SortFunc(b, byX)
	var found []candidate
	for i, p := range a {
		j, _ := slices.BinarySearchFunc(b, point{x: p.x - correctPixels}, byX)
		for ; j < len(b) && b[j].x < p.x+correctPixels; j++ {
			if d := p.distance(b[j]); d < correctPixels {
				found = append(found, candidate{i, j, d})
			}
		}
	}
	return found
}

// countOneToOne takes candidates from the closest on, each point at most once.
func countOneToOne(candidates []candidate) float64 {
	slices.SortStableFunc(candidates, func(p, q candidate) int { return cmp.Compare(p.distance, q.distance) })
	takenA, takenB := map[int]bool{}, map[int]bool{}
	for _, c := range candidates {
		if !takenA[c.a] && !takenB[c.b] {
			takenA[c.a], takenB[c.b] = true, true
		}
	}
	return float64(len(takenA))
}

// cornerError is the mean distance between where the stored and the true
// homography put the first photo's corners.
func cornerError(p storedPair, truth mat3.Matrix) float64 {
	right, bottom := float64(p.a.width-1), float64(p.a.height-1)
	mean := 0.0
	for _, corner := range []point{{0, 0}, {right, 0}, {0, bottom}, {right, bottom}} {
		mean += corner.through(p.H).distance(corner.through(truth)) / 4
	}
	if !(mean < failedPixels) { // also when H is zero, and so mean is NaN
		return failedPixels
	}
	return mean
}
