package filter

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	maxPlanes = 5
	// Planes are sought among planeMatches matches, from planeSeeds of them with samplesPerSeed samples each.
	planeMatches, planeSeeds, samplesPerSeed = 400, 16, 8
	// seedSlack is the error, as a share of its distance, of a match that is sampled with a seed.
	seedSlack = 0.3
)

// plane holds many matches.
type plane struct {
	// maps lead from each photo to the other.
	maps [2]mat3.Matrix
	// extent counts the frames, of a sample, that have a similar one where the plane puts them.
	extent int
}

// planes finds planes one after another, each among the matches that the earlier ones left.
func (r Repeats) planes(matches []feature.Match) (found []plane) {
	matches = slices.Clone(subset.Spaced(matches, planeMatches))
	least := max(8, len(matches)/20)
	for len(found) < maxPlanes && len(matches) >= least {
		scorer := ransac.NewScorer(twoview.Projective, r.Views.Correspondences(matches), OnPlane*r.Limit)
		search := planeSearch{views: r.Views, matches: matches, scorer: scorer, sampler: r.Sampler}
		ransac.Run(&search, planeSeeds*samplesPerSeed)
		if search.best.Inliers < least {
			break
		}
		// With a positive determinant, the points in view have positive third coordinates.
		h := search.best.Matrix.Scale(math.Copysign(1, search.best.Matrix.Det()))
		found = append(found, plane{maps: [2]mat3.Matrix{h, h.Inverse()}})
		errors, rest := scorer.Errors(h), matches[:0]
		for i, m := range matches {
			if !(float64(errors[i]) <= 4*scorer.Limit) {
				rest = append(rest, m)
			}
		}
		matches = rest
	}
	return found
}

// planeSearch is a [ransac.Problem] that samples among the matches that agree
// with one seed's frames, which finds even a small plane in few samples.
type planeSearch struct {
	views   *pair.Views
	matches []feature.Match
	scorer  *ransac.Scorer
	sampler *ransac.Sampler

	// sample starts with the seed.
	sample      [4]twoview.Correspondence
	agreeing    []twoview.Correspondence
	bestMinimal float64
	best        ransac.Model
}

func (s *planeSearch) Generate(dst []mat3.Matrix, sample int) []mat3.Matrix {
	if sample%samplesPerSeed == 1 {
		s.drawSeed()
	}
	if len(s.agreeing) < len(s.sample) {
		return dst
	}
	s.sampler.Draw(s.sample[1:], s.agreeing)
	return twoview.FourPoint(dst, s.sample[:])
}

func (s *planeSearch) drawSeed() {
	corrs := s.scorer.Points.All
	seed := s.sampler.Below(len(corrs))
	local, _ := s.views.LocalMap(s.matches[seed])
	s.sample[0], s.agreeing = corrs[seed], s.agreeing[:0]
	for i := range corrs {
		if local.Agrees(&corrs[seed], &corrs[i], seedSlack) {
			s.agreeing = append(s.agreeing, corrs[i])
		}
	}
}

func (s *planeSearch) Update(models []mat3.Matrix, _ int) (changed bool) {
	for _, h := range models {
		if m := s.scorer.Evaluate(h); m.Score > s.bestMinimal && m.Inliers > len(s.sample) {
			s.bestMinimal, s.best, changed = m.Score, ransac.Better(s.best, s.scorer.Polish(m)), true
		}
	}
	return changed
}

func (s *planeSearch) SamplesNeeded(limit int) int { return limit }
