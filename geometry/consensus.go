package geometry

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// model is a matrix and its support.
type model struct {
	matrix  mat3.Matrix
	inliers int
	score   float64
}

// scoreReach is the multiple of the inlier limit at which an error stops adding to the score.
const scoreReach = 2.25

// consensus is RANSAC with local optimisation by linear fits, for fundamental
// matrices or homographies.
type consensus struct {
	relation twoview.Relation
	points   *twoview.Points
	// limit is the largest error of an inlier.
	limit   float64
	sampler *sampler

	best          model
	bestSymmetric int
	selected      []twoview.Pair
}

func (c *consensus) evaluate(m mat3.Matrix) model {
	inliers, score := c.points.Errors(c.relation, &m).Tally(c.limit, scoreReach*c.limit)
	return model{m, inliers, score}
}

// within returns the pairs up to a multiple of the limit. They last until the next call.
func (c *consensus) within(m mat3.Matrix, multiple float64) []twoview.Pair {
	c.selected = c.points.Select(c.selected[:0], c.relation, &m, multiple*c.limit)
	return c.selected
}

func (c *consensus) fit(pairs []twoview.Pair, earlier *mat3.Matrix) mat3.Matrix {
	if c.relation == twoview.Epipolar {
		return twoview.FitFundamental(pairs, earlier)
	}
	return twoview.FitHomography(pairs)
}

// symmetricInliers returns the inliers that also fit in each image alone. The
// Sampson error flatters matches near an epipole, and maps that shrink an image to a dot.
func (c *consensus) symmetricInliers(m mat3.Matrix) []int {
	inverse := m.Inverse()
	return slices.DeleteFunc(c.points.Errors(c.relation, &m).Within(nil, c.limit), func(i int) bool {
		if c.relation == twoview.Epipolar {
			// The symmetric error is at least four times Sampson's.
			return !(twoview.SymmetricEpipolarError(&m, &c.points.Pairs[i]) <= 4*3*c.limit)
		}
		return !(twoview.TransferError(&m, &inverse, &c.points.Pairs[i]) <= 9*c.limit)
	})
}

// offer makes m the best model if it scores higher and has no fewer symmetric inliers.
func (c *consensus) offer(m model) {
	if !(m.score > c.best.score) {
		return
	}
	if symmetric := len(c.symmetricInliers(m.matrix)); symmetric >= c.bestSymmetric {
		c.best, c.bestSymmetric = m, symmetric
	}
}

// search samples until the confidence or maxSamples is reached. Each sample that
// beats all earlier ones goes to escape, if that is not nil, and is optimised
// locally unless escape returns true.
func (c *consensus) search(confidence float64, maxSamples int, escape func(mat3.Matrix, []twoview.Pair) bool) {
	const firstOptimization = 50
	solve, sample := twoview.SevenPoint, make([]twoview.Pair, 7)
	if c.relation == twoview.Projective {
		solve, sample = twoview.FourPoint, sample[:4]
	}
	pairs := c.points.Pairs
	if len(pairs) < len(sample) {
		return
	}
	var record model
	var solutions []mat3.Matrix
	pending := false
	for drawn, needed := 1, maxSamples; drawn <= needed; drawn++ {
		c.sampler.draw(sample, pairs)
		before := c.best.score
		solutions = solve(solutions[:0], sample)
		for _, matrix := range solutions {
			m := c.evaluate(matrix)
			c.offer(m)
			if m.score > record.score {
				record, pending = m, escape == nil || !escape(matrix, sample)
			}
		}
		if pending && drawn >= firstOptimization {
			c.offer(c.optimize(record))
			pending = false
		}
		if c.best.score != before {
			needed = samplesNeeded(c.best.inliers, len(pairs), len(sample), confidence, maxSamples)
		}
	}
	if pending {
		c.offer(c.optimize(record))
	}
}

// optimize is the local optimisation of Lebeda, Matas and Chum (2012): fits to
// random inliers, each refitted under a shrinking threshold.
func (c *consensus) optimize(start model) model {
	const repetitions, refitSize = 10, 49
	least, size := 16, 14
	if c.relation == twoview.Projective {
		least, size = 8, 12
	}
	best := start
	try := func(matrix mat3.Matrix) model {
		m := c.evaluate(matrix)
		if m.score > best.score {
			best = m
		}
		return m
	}
	base := slices.Clone(c.within(try(c.fit(c.within(start.matrix, 8), nil)).matrix, 1))
	if len(base) < least {
		return best
	}
	sample := make([]twoview.Pair, min(size, len(base)/2))
	var seen []float64
	for range repetitions {
		c.sampler.draw(sample, base)
		m := try(c.fit(sample, nil))
		for _, multiple := range [...]float64{2, 8, 6.5, 5, 3.5} {
			m = try(c.fit(c.sampler.shuffle(c.within(m.matrix, multiple), refitSize), &m.matrix))
			// An equal score means that an earlier repetition went this way.
			if multiple == 2 && slices.Contains(seen, m.score) {
				break
			}
			seen = append(seen, m.score)
		}
	}
	return c.polish(best)
}

// polish refits m to all pairs that add to its score, for as long as that raises it.
func (c *consensus) polish(m model) model {
	for range 8 {
		next := c.evaluate(c.fit(c.within(m.matrix, scoreReach), &m.matrix))
		if !(next.score > m.score) {
			break
		}
		m = next
	}
	return m
}

// planarShare is the share of a pair's inliers above which, as in COLMAP, a
// homography makes it planar or panoramic.
const planarShare = 0.8

// dominantPlane returns the best homography of pairs, searching just long
// enough to find one that holds the given share of them.
func dominantPlane(pairs []twoview.Pair, share, limit float64, s *sampler) model {
	const confidence = 0.9999
	c := consensus{relation: twoview.Projective, points: twoview.NewPoints(pairs), limit: limit, sampler: s}
	c.search(confidence, 2*samplesNeeded(int(math.Ceil(share*float64(len(pairs)))), len(pairs), 4, confidence, 1000), nil)
	return c.best
}

func better(m, n model) model {
	if n.score > m.score {
		return n
	}
	return m
}
