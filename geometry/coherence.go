package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// affine is a row-major 2x2 matrix.
type affine [4]float64

func (m affine) apply(x, y float64) (u, v float64) { return m[0]*x + m[1]*y, m[2]*x + m[3]*y }
func (m affine) det() float64                      { return m[0]*m[3] - m[1]*m[2] }

// over returns m·n⁻¹.
func (m affine) over(n affine) affine {
	s := 1 / n.det()
	return affine{s * (m[0]*n[3] - m[1]*n[2]), s * (m[1]*n[0] - m[0]*n[1]), s * (m[2]*n[3] - m[3]*n[2]), s * (m[3]*n[0] - m[2]*n[1])}
}

// agrees reports whether m maps the step from p to q in the first photo to that
// in the second, give or take slack times its length.
func (m *affine) agrees(p, q *twoview.Pair, slack float64) bool {
	x1, y1, x2, y2 := q.X1-p.X1, q.Y1-p.Y1, q.X2-p.X2, q.Y2-p.Y2
	x, y := m[0]*x1+m[1]*y1-x2, m[2]*x1+m[3]*y1-y2
	return x*x+y*y < slack*slack*(x2*x2+y2*y2)
}

func (v *views) shape(side int, index int32) affine {
	a := &v.sets[side].Frames[index].A
	return affine{float64(a[0]), float64(a[1]), float64(a[2]), float64(a[3])}
}

// localMap returns the map from the surroundings of a match in the first photo
// to those in the second, as its frames give it. It fails if one has no shape.
func (v *views) localMap(m feature.Match) (affine, bool) {
	local := v.shape(1, m.B).over(v.shape(0, m.A))
	det := math.Abs(local.det())
	return local, det > 1e-6 && det < 1e6
}

const (
	// A match's neighbourhood would hold this many others, were they spread over a square photo.
	neighbours = 16.0
	// widestNeighbourhood is a radius in long sides.
	widestNeighbourhood = 0.08
	neighbourSlack      = 0.4
	neighbourVotes      = 2
)

// byCoherence splits matches, in their order, by whether they have neighbours
// where their frames predict them. Frames without a shape count as coherent.
func (v *views) byCoherence(matches []feature.Match) (coherent, loners []feature.Match) {
	pairs := v.pairs(matches)
	radius := min(widestNeighbourhood, math.Sqrt(neighbours/(math.Pi*float64(len(pairs)))))
	index, apart := gridOfFirst(pairs, radius), v.squared(1.5*sameCorner)
	for i, m := range matches {
		local, shaped := v.localMap(m)
		p, votes := &pairs[i], 0
		for _, near := range index.near(p.X1, p.Y1, radius) {
			q := &pairs[near.index]
			if local.agrees(p, q, neighbourSlack) && min(squaredSteps(p, q)) > apart {
				if votes++; votes == neighbourVotes {
					break
				}
			}
		}
		if votes == neighbourVotes || !shaped {
			coherent = append(coherent, m)
		} else {
			loners = append(loners, m)
		}
	}
	return coherent, loners
}

// squaredSteps returns the squared distances between two pairs in each photo.
func squaredSteps(p, q *twoview.Pair) (first, second float64) {
	x1, y1, x2, y2 := q.X1-p.X1, q.Y1-p.Y1, q.X2-p.X2, q.Y2-p.Y2
	return x1*x1 + y1*y1, x2*x2 + y2*y2
}

// distinct returns the indices of the pairs that have no earlier distinct one
// within radius in the first photo and near it in the second.
func distinct(pairs []twoview.Pair, radius float64) (kept []int) {
	const largestZoom = 3
	index, covered := gridOfFirst(pairs, max(radius, 0.015)), make([]bool, len(pairs))
	for i := range pairs {
		if covered[i] {
			continue
		}
		kept = append(kept, i)
		for _, near := range index.near(pairs[i].X1, pairs[i].Y1, radius) {
			if _, second := squaredSteps(&pairs[i], &pairs[near.index]); second < largestZoom*largestZoom*radius*radius {
				covered[near.index] = true
			}
		}
	}
	return kept
}
