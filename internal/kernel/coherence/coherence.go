// Package coherence tests whether a match agrees with its neighbours: whether
// they lie where its local affine map predicts. Wrong matches rarely do.
package coherence

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Affine is a row-major 2x2 matrix.
type Affine [4]float64

// Apply maps a vector.
func (m *Affine) Apply(x, y float64) (u, v float64) { return m[0]*x + m[1]*y, m[2]*x + m[3]*y }

// Agrees reports whether m maps the step from p to q in the first photo to that
// in the second, give or take slack times its length.
func (m *Affine) Agrees(p, q *twoview.Correspondence, slack float64) bool {
	x1, y1, x2, y2 := q.X1-p.X1, q.Y1-p.Y1, q.X2-p.X2, q.Y2-p.Y2
	x, y := m[0]*x1+m[1]*y1-x2, m[2]*x1+m[3]*y1-y2
	return x*x+y*y < slack*slack*(x2*x2+y2*y2)
}

// SquaredSteps returns the squared distances between two correspondences in each photo.
func SquaredSteps(p, q *twoview.Correspondence) (first, second float64) {
	x1, y1, x2, y2 := q.X1-p.X1, q.Y1-p.Y1, q.X2-p.X2, q.Y2-p.Y2
	return x1*x1 + y1*y1, x2*x2 + y2*y2
}

// Test says which neighbours count. Lengths are in the correspondences' unit.
type Test struct {
	// Neighbours lie within Radius, and beyond MinDistance, so that they are
	// not other detections of one corner.
	Radius, MinDistance float64
	// Slack is the error allowed in the step to a neighbour, as a share of its length.
	Slack float64
	// Votes is the number of neighbours that must agree.
	Votes int
	// Symmetric makes the test the same in either order of the photos. Radius
	// then holds in both, and Slack is of the geometric mean of the step and its prediction.
	Symmetric bool
	// Compatible, if set, is a further condition on match i and its neighbour j.
	Compatible func(i, j int) bool
}

// Run reports, for each correspondence, whether enough neighbours agree with its local map.
func (t Test) Run(corrs []twoview.Correspondence, maps []Affine) []bool {
	index, coherent := grid.OfFirst(corrs, t.Radius), make([]bool, len(corrs))
	for i := range corrs {
		p, votes := &corrs[i], 0
		for _, near := range index.Near(p.X1, p.Y1, t.Radius) {
			if t.agree(&maps[i], p, &corrs[near.Index]) && (t.Compatible == nil || t.Compatible(i, int(near.Index))) {
				if votes++; votes == t.Votes {
					coherent[i] = true
					break
				}
			}
		}
	}
	return coherent
}

func (t *Test) agree(local *Affine, p, q *twoview.Correspondence) bool {
	first, second := SquaredSteps(p, q)
	slack := t.Slack
	if t.Symmetric {
		if second > t.Radius*t.Radius {
			return false
		}
		x, y := local.Apply(q.X1-p.X1, q.Y1-p.Y1)
		slack *= math.Sqrt(math.Sqrt((x*x + y*y) / second))
	}
	return local.Agrees(p, q, slack) && min(first, second) > t.MinDistance*t.MinDistance
}
