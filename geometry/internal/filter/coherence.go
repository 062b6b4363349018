// Package filter drops wrong matches before a geometry is estimated.
//
// Its tuned constants were chosen by stereo mAA on the five evaluation scenes:
// see docs/reference/geometry.md.
package filter

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/coherence"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// A match's neighbourhood would hold this many others, were they spread over a square photo.
	neighbours = 16.0
	// maxNeighbourhood is a radius in long sides.
	maxNeighbourhood = 0.08
	// neighbourVotes neighbours must lie where a match predicts, to within
	// neighbourSlack times their distance.
	neighbourVotes, neighbourSlack = 2, 0.4
)

// Coherent splits matches, in their order, by whether they have neighbours
// where their frames predict them. Frames without a shape count as coherent.
func Coherent(v *pair.Views, matches []feature.Match) (coherent, isolated []feature.Match) {
	maps, shaped := make([]coherence.Affine, len(matches)), make([]bool, len(matches))
	for i, m := range matches {
		maps[i], shaped[i] = v.LocalMap(m)
	}
	test := coherence.Test{
		Radius:      min(maxNeighbourhood, math.Sqrt(neighbours/(math.Pi*float64(len(matches))))),
		MinDistance: 1.5 * pair.SameCorner * v.Pixel, Slack: neighbourSlack, Votes: neighbourVotes,
	}
	for i, agreed := range test.Run(v.Correspondences(matches), maps) {
		if agreed || !shaped[i] {
			coherent = append(coherent, matches[i])
		} else {
			isolated = append(isolated, matches[i])
		}
	}
	return coherent, isolated
}

// Distinct returns the indices of the spatially distinct correspondences: those
// with no earlier distinct one within radius in the first photo and near it in the second.
func Distinct(corrs []twoview.Correspondence, radius float64) (kept []int) {
	const maxZoom = 3
	index, covered := grid.OfFirst(corrs, max(radius, 0.015)), make([]bool, len(corrs))
	for i := range corrs {
		if covered[i] {
			continue
		}
		kept = append(kept, i)
		for _, near := range index.Near(corrs[i].X1, corrs[i].Y1, radius) {
			if _, second := coherence.SquaredSteps(&corrs[i], &corrs[near.Index]); second < maxZoom*maxZoom*radius*radius {
				covered[near.Index] = true
			}
		}
	}
	return kept
}
