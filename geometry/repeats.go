package geometry

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// A window matched to its neighbour is coherent, and lies along a line that can
// pass for an epipolar one, so a row of them drags the epipole away. Such
// matches give themselves away: the wall's homography leads to a look-alike too.

const (
	mostSurfaces = 5
	// Errors under a surface's homography, as multiples of the inlier limit.
	onSurface, offSurface = 4.0, 100.0
	// repeatRadius, in MaxErrors, is how near its predicted place a look-alike must be.
	repeatRadius   = 5.0
	repeatLikeness = 0.4
	// A match is a repeat if this share of the agreeing matches within
	// repeatVoteRadius long sides have look-alikes.
	repeatVoteShare, repeatVoteRadius = 0.3, 0.04
	surfaceProbes                     = 1500
)

// surface is a plane that holds many matches.
type surface struct {
	// maps lead from each photo to the other.
	maps [2]mat3.Matrix
	// extent counts the frames, of a sample, that have a look-alike where the plane puts them.
	extent int
}

type standing uint8

const (
	undecided standing = iota
	settled
	repeated
)

// withoutRepeats drops the matches that a more extensive surface explains otherwise.
func (e *estimation) withoutRepeats(looks *lookAlikes, matches []feature.Match) (kept []feature.Match) {
	radius, alike := repeatRadius*math.Sqrt(e.limit), looks.between(repeatLikeness)
	pairs := e.pairs(matches)
	points, index := twoview.NewPoints(pairs), gridOfFirst(pairs, repeatVoteRadius/2)
	standings, suspect := make([]standing, len(matches)), make([]bool, len(matches))
	for _, s := range looks.byExtent(e.surfaces(matches), 0.7*radius, alike) {
		errors := points.Errors(twoview.Projective, &s.maps[0])
		var members [repeated + 1]int
		for _, i := range errors.Within(nil, onSurface*e.limit) {
			members[standings[i]]++
		}
		if members[repeated] > members[undecided] {
			continue
		}
		for i, m := range matches {
			if standings[i] == undecided && float64(errors[i]) < offSurface*e.limit {
				standings[i] = settled
			}
			suspect[i] = standings[i] == undecided && (looks.lands(&s, 0, m.A, radius, alike) || looks.lands(&s, 1, m.B, radius, alike))
		}
		for i, m := range matches {
			if local, _ := e.localMap(m); standings[i] == undecided && outvoted(i, &local, pairs, index, suspect) {
				standings[i] = repeated
			}
		}
	}
	for i, m := range matches {
		if standings[i] != repeated {
			kept = append(kept, m)
		}
	}
	return kept
}

// outvoted reports whether enough of the matches that move with match i are suspect.
func outvoted(i int, local *affine, pairs []twoview.Pair, index *grid, suspect []bool) bool {
	votes, voters := 0, 0
	for _, near := range index.near(pairs[i].X1, pairs[i].Y1, repeatVoteRadius) {
		if j := int(near.index); j == i || local.agrees(&pairs[i], &pairs[j], neighbourSlack) {
			voters++
			if suspect[j] {
				votes++
			}
		}
	}
	return float64(votes) > repeatVoteShare*float64(voters)
}

// byExtent sorts surfaces, the most extensive first. The true wall need not have
// the most matches, but only it also lines up what lies between the windows.
func (l *lookAlikes) byExtent(surfaces []surface, radius, alike float64) []surface {
	if len(surfaces) < 2 {
		return surfaces
	}
	frames := len(l.sets[0].Frames)
	probes := min(frames, surfaceProbes)
	for i := range surfaces {
		for k := range probes {
			if l.lands(&surfaces[i], 0, int32(k*frames/probes), radius, alike) {
				surfaces[i].extent++
			}
		}
	}
	slices.SortStableFunc(surfaces, func(s, t surface) int { return cmp.Compare(t.extent, s.extent) })
	return surfaces
}

// lands reports whether a surface takes a frame of one photo near a look-alike in the other.
func (l *lookAlikes) lands(s *surface, side int, index int32, radius, alike float64) bool {
	h := &s.maps[side]
	x, y := l.position(side, index)
	if h[6]*x+h[7]*y+h[8] <= 0 {
		return false
	}
	x, y = twoview.Transfer(h, x, y)
	for _, near := range l.grids[1-side].near(x, y, radius) {
		if ends := [2]int32{index, near.index}; l.distance(ends[side], ends[1-side]) < alike {
			return true
		}
	}
	return false
}

// surfaces finds planes one after another, each among the matches that the earlier ones left.
func (e *estimation) surfaces(matches []feature.Match) (found []surface) {
	matches = slices.Clone(spaced(matches, 400))
	least := max(8, len(matches)/20)
	for len(found) < mostSurfaces && len(matches) >= least {
		c := consensus{relation: twoview.Projective, points: twoview.NewPoints(e.pairs(matches)), limit: onSurface * e.limit, sampler: e.sampler}
		best := e.largestSurface(&c, matches)
		if best.inliers < least {
			break
		}
		// With a positive determinant, the points in view have positive third coordinates.
		h := best.matrix.Scale(math.Copysign(1, best.matrix.Det()))
		found = append(found, surface{maps: [2]mat3.Matrix{h, h.Inverse()}})
		errors, rest := c.points.Errors(twoview.Projective, &h), matches[:0]
		for i, m := range matches {
			if !(float64(errors[i]) <= 4*c.limit) {
				rest = append(rest, m)
			}
		}
		matches = rest
	}
	return found
}

const surfaceSeeds, samplesPerSeed = 16, 8

// largestSurface samples among the matches that agree with one match's frames,
// which finds even a small plane in few draws.
func (e *estimation) largestSurface(c *consensus, matches []feature.Match) (best model) {
	pairs := c.points.Pairs
	var agreeing []twoview.Pair
	var solution [1]mat3.Matrix
	record := 0.0
	for range surfaceSeeds {
		seed := e.sampler.below(len(pairs))
		local, _ := e.localMap(matches[seed])
		agreeing = agreeing[:0]
		for i := range pairs {
			if local.agrees(&pairs[seed], &pairs[i], 0.3) {
				agreeing = append(agreeing, pairs[i])
			}
		}
		sample := [4]twoview.Pair{pairs[seed]}
		for drawn := 0; drawn < samplesPerSeed && len(agreeing) >= len(sample); drawn++ {
			e.sampler.draw(sample[1:], agreeing)
			for _, h := range twoview.FourPoint(solution[:0], sample[:]) {
				if m := c.evaluate(h); m.score > record && m.inliers > len(sample) {
					record, best = m.score, better(best, c.polish(m))
				}
			}
		}
	}
	return best
}
