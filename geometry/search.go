package geometry

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// fewestSamples are always drawn: a sample of inliers can still be a poor one.
	fewestSamples = 300
	// prosacSamples is the number of samples after which all matches are drawn alike.
	prosacSamples = 200.0
	// fivePointEvery is the period of five-point samples where a focal length is a guess.
	fivePointEvery = 4
	// A sample is optimised if it scores nearRecord times the best sample so
	// far, until there are mostCandidates; after that it must beat the record.
	nearRecord, mostCandidates = 0.8, 12
	// finalists is the number of candidates that are refined.
	finalists = 4
	// distinctEpipoles is the angle, in radians, that tells two candidates apart.
	distinctEpipoles = 0.05
	// A geometry is contested by one whose epipoles are rivalEpipoles away, unless it leads by clearLead in merit.
	rivalEpipoles, clearLead = 0.25, 8.0
)

// search is the RANSAC of Auto. It keeps several candidates, as the best count
// of inliers need not be the most probable geometry.
type search struct {
	*estimation
	// scorer's pairs are shuffled, so that any prefix is a fair test of a model.
	scorer     consensus
	record     float64
	best       model
	candidates []model
}

// find returns the most probable geometry of pairs that are sorted best first.
// Doubtful pairs count towards a geometry, but are drawn only off a dominant plane.
func (e *estimation) find(ranked, doubtful []twoview.Pair) (best fit, ok bool) {
	ranked = pick(ranked, distinct(ranked, sameCorner*e.pixel))
	if len(ranked) < fewestSeeds {
		return fit{}, false
	}
	shuffled := e.sampler.shuffle(slices.Concat(ranked, doubtful), math.MaxInt)
	s := search{estimation: e, scorer: consensus{points: twoview.NewPoints(shuffled), limit: e.limit, sampler: e.sampler}}
	s.sample(ranked)
	if e.PlaneTest || s.best.inliers == 0 {
		s.escapePlane()
	}
	judge := e.newJudge(shuffled, s.best.inliers)
	best.merit = math.Inf(-1)
	var fits []fit
	for _, m := range s.finalists() {
		f := judge.explain(twoview.Epipoles{F: m.matrix})
		best, fits = likelier(best, f), append(fits, f)
	}
	if math.IsInf(best.merit, -1) {
		return fit{}, false
	}
	e.contested = slices.ContainsFunc(fits, func(f fit) bool {
		return f.merit > best.merit-clearLead && !sameEpipoles(f.F, best.F, rivalEpipoles)
	})
	return judge.unbend(best), true
}

func (s *search) sample(ranked []twoview.Pair) {
	const confidence = 0.9999
	_, calibrated := s.statedLenses()
	sample := make([]twoview.Pair, 7)
	var solutions []mat3.Matrix
	for drawn, needed := 1, s.MaxSamples; drawn <= needed; drawn++ {
		prefix := len(ranked)
		if s.PROSAC {
			prefix = min(prefix, 3*len(sample)+int(math.Sqrt(float64(drawn)/prosacSamples)*float64(prefix)))
		}
		s.sampler.draw(sample, ranked[:prefix])
		// Seven-point samples go on beside the others, in case a focal length is wrong.
		if calibrated && drawn%2 == 0 || s.CameraPrior && drawn%fivePointEvery == 0 {
			solutions = fivePoint(solutions[:0], sample[:5], s.drawLenses())
		} else {
			solutions = twoview.SevenPoint(solutions[:0], sample)
		}
		for _, f := range solutions {
			if s.try(f) {
				needed = min(s.MaxSamples, fewestSamples+2*samplesNeeded(min(s.best.inliers, len(ranked)), len(ranked), len(sample), confidence, s.MaxSamples))
			}
		}
	}
}

// fivePoint returns the fundamental matrices that fit five pairs seen through the lenses.
func fivePoint(dst []mat3.Matrix, sample []twoview.Pair, lenses [2]twoview.Lens) []mat3.Matrix {
	first, second := lenses[0].ToRay(), lenses[1].ToRay()
	var rays [5]twoview.Pair
	for i, p := range sample {
		a, b := first.Apply(p.First()), second.Apply(p.Second())
		rays[i] = twoview.Pair{X1: a[0], Y1: a[1], X2: b[0], Y2: b[1]}
	}
	dst = twoview.FivePoint(dst, rays[:])
	for i, e := range dst {
		dst[i] = second.T().Mul(e).Mul(first).Unit()
	}
	return dst
}

// try makes a candidate of f if it scores well enough, and reports whether it did.
func (s *search) try(f mat3.Matrix) bool {
	bar := s.record
	if len(s.candidates) < mostCandidates {
		bar *= nearRecord
	}
	if s.SPRT && s.hopeless(&f, bar) {
		return false
	}
	m := s.scorer.evaluate(f)
	if !(m.score > bar) {
		return false
	}
	if m = s.oriented(f); !(m.score > bar) || m.inliers < fewestSeeds {
		return false
	}
	s.record = max(s.record, m.score)
	s.admit(m)
	return true
}

// oriented scores f by the pairs that can all lie in front of both cameras.
func (s *search) oriented(f mat3.Matrix) model {
	sides, epipole := [2]model{{matrix: f}, {matrix: f}}, f.LeftNull()
	points := s.scorer.points
	for i, e := range points.Errors(twoview.Epipolar, &f) {
		if gain := 1 - float64(e)/(scoreReach*s.limit); gain > 0 {
			m := &sides[math.Float64bits(twoview.Side(&f, epipole, &points.Pairs[i]))>>63]
			m.score += gain
			if float64(e) <= s.limit {
				m.inliers++
			}
		}
	}
	return better(sides[0], sides[1])
}

// hopeless is Wald's sequential test, on ever larger blocks of pairs. It reports
// a model that is far likelier to score half of bar than to reach it.
func (s *search) hopeless(f *mat3.Matrix, bar float64) bool {
	const decisive = 4.6 // odds of 100 to 1
	points := s.scorer.points
	rate, evidence := bar/float64(len(points.Pairs)), 0.0
	for from, to := 0, 64; 2*to < len(points.Pairs); from, to = to, 2*to {
		_, score := points.ErrorsIn(twoview.Epipolar, f, from, to).Tally(s.limit, scoreReach*s.limit)
		// The log likelihood ratio of Poisson counts at those two rates.
		if evidence += rate/2*float64(to-from) - score*math.Ln2; evidence > decisive {
			return true
		}
	}
	return false
}

// admit refits a model to some of the pairs near it, under a shrinking
// threshold, and adds it to the candidates.
func (s *search) admit(m model) {
	const refitSize = 64
	for _, multiple := range [...]float64{16, 9, 4, scoreReach} {
		start := fit{Epipoles: twoview.Epipoles{F: m.matrix}}
		near := start.fitting(s.sampler.shuffle(s.scorer.within(m.matrix, multiple), refitSize), math.Inf(1))
		if f := twoview.FitFundamental(near, &m.matrix); s.scorer.evaluate(f).score > m.score {
			m = better(m, s.oriented(f))
		}
	}
	s.best, s.candidates = better(s.best, m), append(s.candidates, m)
}

// escapePlane looks for a plane that holds much of the best model's support,
// and then for the epipoles that the pairs off that plane favour.
func (s *search) escapePlane() {
	const share, confidence, mostDraws = 0.4, 0.999, 1000
	inliers := s.scorer.within(s.best.matrix, 1)
	if len(inliers) == 0 {
		// Exact matches of one plane give no sample of full rank.
		inliers = s.scorer.points.Pairs
	}
	inliers = slices.Clone(inliers[:min(len(inliers), 128)])
	plane := dominantPlane(inliers, share, onSurface*s.limit, s.sampler)
	if float64(plane.inliers) < max(share*float64(len(inliers)), 6) {
		return
	}
	if len(s.candidates) == 0 {
		s.admit(s.oriented(anyFundamental(plane.matrix)))
	}
	off := twoview.NewPoints(beyond(s.scorer.points, plane.matrix, onPlane*s.limit))
	sample := [3]twoview.Pair{2: inliers[0]}
	record := 2.5
	for drawn, needed := 0, 2*mostDraws; drawn < needed && len(off.Pairs) >= 4; drawn++ {
		s.sampler.draw(sample[:2], off.Pairs)
		f := twoview.FromParallax(&plane.matrix, sample[0], sample[1])
		support, score := off.Errors(twoview.Epipolar, &f).Tally(2*s.limit, 2*scoreReach*s.limit)
		if score > record && twoview.Oriented(&f, sample[:]) {
			record, needed = score, 2*samplesNeeded(support, len(off.Pairs), 2, confidence, mostDraws)
			s.admit(s.oriented(f))
		}
	}
}

// finalists returns the best candidates whose epipoles differ.
func (s *search) finalists() (chosen []model) {
	slices.SortStableFunc(s.candidates, func(m, n model) int { return cmp.Compare(n.score, m.score) })
	for _, m := range s.candidates {
		if len(chosen) == finalists || m.score < nearRecord*s.best.score {
			break
		}
		if !slices.ContainsFunc(chosen, func(n model) bool { return sameEpipoles(m.matrix, n.matrix, distinctEpipoles) }) {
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
