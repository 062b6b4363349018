package epipolar

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/geometry/internal/filter"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// minSamples are always drawn: a sample of inliers can still be a poor one.
	minSamples = 300
	// prosacSamples is the number of samples after which all matches are drawn alike.
	prosacSamples = 200.0
	// fivePointEvery is the period, in samples, of the five-point solver where a focal length is a guess.
	fivePointEvery = 4
	// A sample is optimised if it scores nearBest times the best sample so
	// far, until there are maxCandidates; after that it must beat that sample.
	nearBest, maxCandidates = 0.8, 12
	// maxFinalists is the number of candidates that are refined.
	maxFinalists = 4
	// distinctEpipoles is the angle, in radians, that tells two candidates apart.
	distinctEpipoles = 0.05
)

// search is a [ransac.Problem] that keeps several candidates, as the most
// inliers need not belong to the most probable geometry.
type search struct {
	*Estimator
	// ranked is sampled, best first.
	ranked []twoview.Correspondence
	// scorer's correspondences are shuffled, so that any prefix is a fair test of a model.
	scorer *ransac.Scorer
	sample [7]twoview.Correspondence
	// bestMinimal is the best score straight from a sample.
	bestMinimal float64
	best        ransac.Model
	candidates  []ransac.Model
	// indices is a buffer.
	indices []int
}

func (e *Estimator) newSearch(ranked, shuffled []twoview.Correspondence) *search {
	return &search{Estimator: e, ranked: ranked, scorer: ransac.NewScorer(twoview.Epipolar, shuffled, e.limit)}
}

func (s *search) Generate(dst []mat3.Matrix, sample int) []mat3.Matrix {
	prefix := len(s.ranked)
	if s.PROSAC {
		prefix = min(prefix, 3*len(s.sample)+int(math.Sqrt(float64(sample)/prosacSamples)*float64(prefix)))
	}
	s.sampler.Draw(s.sample[:], s.ranked[:prefix])
	// Seven-point samples go on beside the others, in case a focal length is wrong.
	if _, calibrated := s.BothStated(); calibrated && sample%2 == 0 || s.CameraPrior && sample%fivePointEvery == 0 {
		return fivePoint(dst, s.sample[:5], s.drawIntrinsics())
	}
	return twoview.SevenPoint(dst, s.sample[:])
}

func (s *search) Update(models []mat3.Matrix, _ int) (changed bool) {
	for _, f := range models {
		if m, promising := s.score(f); promising {
			s.bestMinimal, changed = max(s.bestMinimal, m.Score), true
			s.optimizeLocally(m)
		}
	}
	return changed
}

func (s *search) SamplesNeeded(limit int) int {
	const confidence = 0.9999
	n := len(s.ranked)
	return min(limit, minSamples+2*ransac.SamplesNeeded(min(s.best.Inliers, n), n, len(s.sample), confidence, limit))
}

// fivePoint returns the fundamental matrices that fit five correspondences, given the intrinsics.
func fivePoint(dst []mat3.Matrix, sample []twoview.Correspondence, intrinsics [2]twoview.Intrinsics) []mat3.Matrix {
	first, second := intrinsics[0].ToRay(), intrinsics[1].ToRay()
	var rays [5]twoview.Correspondence
	for i, p := range sample {
		a, b := first.Apply(p.First()), second.Apply(p.Second())
		rays[i] = twoview.Correspondence{X1: a[0], Y1: a[1], X2: b[0], Y2: b[1]}
	}
	dst = twoview.FivePoint(dst, rays[:])
	for i, e := range dst {
		dst[i] = second.T().Mul(e).Mul(first).Unit()
	}
	return dst
}

// score reports whether f scores well enough to be a candidate.
func (s *search) score(f mat3.Matrix) (m ransac.Model, promising bool) {
	bar := s.bestMinimal
	if len(s.candidates) < maxCandidates {
		bar *= nearBest
	}
	if s.SPRT && s.sprtRejects(&f, bar) || !(s.scorer.Evaluate(f).Score > bar) {
		return m, false
	}
	m = s.oriented(f)
	return m, m.Score > bar && m.Inliers >= MinInliers
}

// oriented scores f by the correspondences that can all lie in front of both cameras.
func (s *search) oriented(f mat3.Matrix) ransac.Model {
	sides, epipole := [2]ransac.Model{{Matrix: f}, {Matrix: f}}, f.LeftNull()
	corrs := s.scorer.Points.All
	for i, e := range s.scorer.Errors(f) {
		if gain := 1 - float64(e)/(ransac.ScoreReach*s.limit); gain > 0 {
			m := &sides[math.Float64bits(twoview.Side(&f, epipole, &corrs[i]))>>63]
			m.Score += gain
			if float64(e) <= s.limit {
				m.Inliers++
			}
		}
	}
	return ransac.Better(sides[0], sides[1])
}

// sprtRejects is Wald's sequential probability ratio test, on ever larger blocks.
// It reports a model that is far likelier to score half of bar than to reach it.
func (s *search) sprtRejects(f *mat3.Matrix, bar float64) bool {
	const decisive = 4.6 // odds of 100 to 1
	points := s.scorer.Points
	rate, evidence := bar/float64(len(points.All)), 0.0
	for from, to := 0, 64; 2*to < len(points.All); from, to = to, 2*to {
		_, score := points.ErrorsIn(twoview.Epipolar, f, from, to).Tally(s.limit, ransac.ScoreReach*s.limit)
		// The log likelihood ratio of Poisson counts at those two rates.
		if evidence += rate/2*float64(to-from) - score*math.Ln2; evidence > decisive {
			return true
		}
	}
	return false
}

// optimizeLocally refits a model to some of the correspondences near it, under
// a shrinking threshold, and adds it to the candidates.
func (s *search) optimizeLocally(m ransac.Model) {
	const refitSize = 64
	var buffer [refitSize]twoview.Correspondence
	for _, multiple := range [...]float64{16, 9, 4, ransac.ScoreReach} {
		start := Fit{RadialFundamental: twoview.RadialFundamental{F: m.Matrix}}
		s.indices = s.scorer.Errors(m.Matrix).Within(s.indices[:0], multiple*s.limit)
		some := buffer[:0]
		for _, i := range ransac.Shuffle(s.sampler, s.indices, refitSize) {
			some = append(some, s.scorer.Points.All[i])
		}
		near := start.appendWithin(some[:0], some, math.Inf(1))
		if f := twoview.FitFundamental(near, &m.Matrix); s.scorer.Evaluate(f).Score > m.Score {
			m = ransac.Better(m, s.oriented(f))
		}
	}
	s.best, s.candidates = ransac.Better(s.best, m), append(s.candidates, m)
}

// recoverFromPlane looks for a plane that holds much of the best model's
// support, and then for the epipoles that the correspondences off it favour.
func (s *search) recoverFromPlane() {
	const share, maxSamples = 0.4, 2000
	inliers := s.scorer.Within(s.best.Matrix, 1)
	if len(inliers) == 0 {
		// Exact matches of one plane give no sample of full rank.
		inliers = s.scorer.Points.All
	}
	inliers = slices.Clone(inliers[:min(len(inliers), 128)])
	plane := ransac.QuickPlane(inliers, share, filter.OnPlane*s.limit, s.sampler)
	if float64(plane.Inliers) < max(share*float64(len(inliers)), 6) {
		return
	}
	if len(s.candidates) == 0 {
		s.optimizeLocally(s.oriented(ransac.AnyFundamental(plane.Matrix)))
	}
	// The sample itself scores two.
	parallax, bestScore := ransac.NewParallax(s.scorer.Points, plane.Matrix, ransac.OnPlane*s.limit, s.sampler), 2.5
	parallax.Search(maxSamples, func(f mat3.Matrix, sample [2]twoview.Correspondence) (int, bool) {
		support, score := parallax.Off.Errors(twoview.Epipolar, &f).Tally(2*s.limit, 2*ransac.ScoreReach*s.limit)
		if !(score > bestScore) || !twoview.Oriented(&f, []twoview.Correspondence{sample[0], sample[1], inliers[0]}) {
			return 0, false
		}
		bestScore = score
		s.optimizeLocally(s.oriented(f))
		return support, true
	})
}

// finalists returns the best candidates whose epipoles differ.
func (s *search) finalists() (chosen []ransac.Model) {
	slices.SortStableFunc(s.candidates, func(m, n ransac.Model) int { return cmp.Compare(n.Score, m.Score) })
	for _, m := range s.candidates {
		if len(chosen) == maxFinalists || m.Score < nearBest*s.best.Score {
			break
		}
		if !slices.ContainsFunc(chosen, func(n ransac.Model) bool { return sameEpipoles(m.Matrix, n.Matrix, distinctEpipoles) }) {
			chosen = append(chosen, m)
		}
	}
	return chosen
}

func sameEpipoles(f, g mat3.Matrix, angle float64) bool {
	near := func(f, g mat3.Matrix) bool {
		return math.Abs(f.LeftNull().Unit().Dot(g.LeftNull().Unit())) > math.Cos(angle)
	}
	return near(f, g) && near(f.T(), g.T())
}
