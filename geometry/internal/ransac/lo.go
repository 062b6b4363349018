package ransac

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Search returns the best model by LO-RANSAC, which for fundamental matrices
// is DEGENSAC. It stops once it has that model with the given confidence.
func (s *Scorer) Search(confidence float64, maxSamples int, sampler *Sampler) Model {
	return s.search(confidence, maxSamples, sampler, func(m Model) Model { return s.optimize(m, sampler) })
}

func (s *Scorer) search(confidence float64, maxSamples int, sampler *Sampler, improve func(Model) Model) Model {
	p := &loProblem{
		Scorer: s, sampler: sampler, confidence: confidence, improve: improve,
		solve: twoview.SevenPoint, sample: make([]twoview.Correspondence, 7),
	}
	if s.Relation == twoview.Projective {
		p.solve, p.sample = twoview.FourPoint, p.sample[:4]
	}
	if len(s.Points.All) >= len(p.sample) {
		Run(p, maxSamples)
		p.optimizePending()
	}
	return p.best
}

// DominantPlane returns the best homography, searching just long enough to
// find one that holds the given share of the correspondences.
func DominantPlane(corrs []twoview.Correspondence, share, limit float64, sampler *Sampler) Model {
	const confidence = 0.9999
	samples := 2 * SamplesNeeded(int(math.Ceil(share*float64(len(corrs)))), len(corrs), 4, confidence, 1000)
	return NewScorer(twoview.Projective, corrs, limit).Search(confidence, samples, sampler)
}

// QuickPlane is DominantPlane with only a refit to the inliers as local optimisation.
func QuickPlane(corrs []twoview.Correspondence, share, limit float64, sampler *Sampler) Model {
	const confidence = 0.99
	samples := max(40, 2*SamplesNeeded(int(math.Ceil(share*float64(len(corrs)))), len(corrs), 4, confidence, 1000))
	s := NewScorer(twoview.Projective, corrs, limit)
	return s.search(confidence, samples, sampler, func(m Model) Model {
		return s.Polish(Better(m, s.Evaluate(s.fit(s.Within(m.Matrix, 8), nil))))
	})
}

// loProblem is RANSAC with local optimisation by linear fits.
type loProblem struct {
	*Scorer
	sampler    *Sampler
	confidence float64
	solve      func([]mat3.Matrix, []twoview.Correspondence) []mat3.Matrix
	sample     []twoview.Correspondence
	// improve is the local optimisation.
	improve func(Model) Model

	best          Model
	bestSymmetric int
	// bestMinimal is the best model straight from a sample. If pending, it has yet to be optimised.
	bestMinimal Model
	pending     bool
}

func (p *loProblem) Generate(dst []mat3.Matrix, _ int) []mat3.Matrix {
	p.sampler.Draw(p.sample, p.Points.All)
	return p.solve(dst, p.sample)
}

func (p *loProblem) Update(models []mat3.Matrix, sample int) bool {
	// Early samples are soon beaten, so optimising them is wasted.
	const firstOptimization = 50
	before := p.best.Score
	for _, matrix := range models {
		m := p.Evaluate(matrix)
		p.offer(m)
		if m.Score > p.bestMinimal.Score {
			p.bestMinimal, p.pending = m, p.Relation != twoview.Epipolar || !p.recoverFromPlane(matrix)
		}
	}
	if sample >= firstOptimization {
		p.optimizePending()
	}
	return p.best.Score != before
}

func (p *loProblem) SamplesNeeded(limit int) int {
	return SamplesNeeded(p.best.Inliers, len(p.Points.All), len(p.sample), p.confidence, limit)
}

func (p *loProblem) optimizePending() {
	if p.pending {
		p.offer(p.improve(p.bestMinimal))
		p.pending = false
	}
}

// offer makes m the best model if it scores higher and has no fewer symmetric inliers.
func (p *loProblem) offer(m Model) {
	if !(m.Score > p.best.Score) {
		return
	}
	if symmetric := len(p.SymmetricInliers(m.Matrix)); symmetric >= p.bestSymmetric {
		p.best, p.bestSymmetric = m, symmetric
	}
}
