package filter

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/guided"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/coherence"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// Errors under a plane's homography, as multiples of the inlier limit.
	OnPlane, offPlane = 4.0, 100.0
	// repeatRadius, in inlier thresholds, is how near its predicted position a similar frame must be.
	repeatRadius = 5.0
	// A match is a repeat if this share of the agreeing matches within
	// repeatVoteRadius long sides are suspect.
	repeatVoteShare, repeatVoteRadius = 0.3, 0.04
	// extentProbes is the number of frames on which a plane's extent is measured.
	extentProbes = 1500
)

// Repeats finds matches between two copies of a repeated pattern.
//
// A window matched to its neighbour is coherent, and lies along a line that can
// pass for an epipolar one, so a row of them drags the epipole away. Such
// matches give themselves away: the wall's homography leads to a similar frame too.
type Repeats struct {
	Views *pair.Views
	Index *guided.Index
	// Limit is the largest squared Sampson distance of an inlier.
	Limit   float64
	Sampler *ransac.Sampler
}

type status uint8

const (
	undecided status = iota
	onPlane
	repeated
)

// Remove drops the matches that a more extensive plane explains otherwise.
func (r Repeats) Remove(matches []feature.Match) (kept []feature.Match) {
	radius := repeatRadius * math.Sqrt(r.Limit)
	corrs := r.Views.Correspondences(matches)
	points, index := twoview.NewPoints(corrs), grid.OfFirst(corrs, repeatVoteRadius/2)
	statuses, suspect := make([]status, len(matches)), make([]bool, len(matches))
	for _, p := range r.byExtent(r.planes(matches), 0.7*radius) {
		errors := points.Errors(twoview.Projective, &p.maps[0])
		var members [repeated + 1]int
		for _, i := range errors.Within(nil, OnPlane*r.Limit) {
			members[statuses[i]]++
		}
		if members[repeated] > members[undecided] {
			continue
		}
		for i, m := range matches {
			if statuses[i] == undecided && float64(errors[i]) < offPlane*r.Limit {
				statuses[i] = onPlane
			}
			suspect[i] = statuses[i] == undecided && (r.transfers(&p, 0, m.A, radius) || r.transfers(&p, 1, m.B, radius))
		}
		for i, m := range matches {
			if local, _ := r.Views.LocalMap(m); statuses[i] == undecided && outvoted(i, &local, corrs, index, suspect) {
				statuses[i] = repeated
			}
		}
	}
	for i, m := range matches {
		if statuses[i] != repeated {
			kept = append(kept, m)
		}
	}
	return kept
}

// outvoted reports whether enough of the matches that move with match i are suspect.
func outvoted(i int, local *coherence.Affine, corrs []twoview.Correspondence, index *grid.Grid, suspect []bool) bool {
	votes, voters := 0, 0
	for _, near := range index.Near(corrs[i].X1, corrs[i].Y1, repeatVoteRadius) {
		if j := int(near.Index); j == i || local.Agrees(&corrs[i], &corrs[j], neighbourSlack) {
			voters++
			if suspect[j] {
				votes++
			}
		}
	}
	return float64(votes) > repeatVoteShare*float64(voters)
}

// byExtent sorts planes, the most extensive first. The true wall need not have
// the most matches, but only it also lines up what lies between the windows.
func (r Repeats) byExtent(planes []plane, radius float64) []plane {
	if len(planes) < 2 {
		return planes
	}
	frames := len(r.Views.Sets[0].Frames)
	probes := min(frames, extentProbes)
	for i := range planes {
		for k := range probes {
			if r.transfers(&planes[i], 0, int32(k*frames/probes), radius) {
				planes[i].extent++
			}
		}
	}
	slices.SortStableFunc(planes, func(p, q plane) int { return cmp.Compare(q.extent, p.extent) })
	return planes
}

// transfers reports whether a plane takes a frame of one photo near a similar one in the other.
func (r Repeats) transfers(p *plane, side int, frame int32, radius float64) bool {
	h := &p.maps[side]
	x, y := r.Views.Position(side, frame)
	if h[6]*x+h[7]*y+h[8] <= 0 {
		return false
	}
	x, y = twoview.Transfer(h, x, y)
	return r.Index.SimilarNear(side, frame, x, y, radius)
}
