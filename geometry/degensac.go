package geometry

import (
	"cmp"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// DEGENSAC estimates a fundamental matrix even where most matches lie on one
// plane (Chum, Werner and Matas, 2005). Pairs are Uncalibrated or PlanarOrPanoramic.
type DEGENSAC struct {
	// MaxError is the largest Sampson distance of an inlier, in pixels.
	MaxError float64
	// Confidence is the probability of having found the best model at which sampling stops.
	Confidence float64
	// MaxSamples stops the sampling where the confidence is not reached.
	MaxSamples int
	// MinInliers is the fewest inliers that verify a pair.
	MinInliers int
	// Seed fixes the sampling.
	Seed uint64
}

// NewDEGENSAC returns the defaults.
func NewDEGENSAC() DEGENSAC {
	return DEGENSAC{MaxError: 0.5, Confidence: 0.9999, MaxSamples: 100_000, MinInliers: fewestInliers}
}

// Estimate implements [Estimator].
func (d DEGENSAC) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	v := newViews(a, b)
	matches = v.usable(matches)
	least := max(d.MinInliers, 8)
	if len(matches) < least {
		return Result{}
	}
	c := &consensus{
		relation: twoview.Epipolar, points: twoview.NewPoints(v.pairs(matches)),
		limit: v.squared(d.MaxError), sampler: newSampler(d.Seed),
	}
	c.search(d.Confidence, d.MaxSamples, c.escapePlane)
	if c.best.inliers == 0 {
		// Exact matches of one plane give no sample of full rank.
		c.best.matrix = anyFundamental(dominantPlane(c.points.Pairs, planarShare, c.limit, c.sampler).matrix)
	}
	f := c.polish(c.evaluate(c.best.matrix)).matrix
	chosen := c.symmetricInliers(f)
	inliers := v.oneToOne(matches, chosen, c.points.Errors(twoview.Epipolar, &f))
	if len(inliers) < least {
		return Result{}
	}
	result := Result{Kind: Uncalibrated, F: v.fundamentalInPixels(f), Inliers: inliers}
	plane := dominantPlane(v.pairs(inliers), planarShare, onPlane*c.limit, c.sampler)
	if float64(plane.inliers) > planarShare*float64(len(inliers)) {
		result.Kind, result.H = PlanarOrPanoramic, v.homographyInPixels(plane.matrix)
	}
	return result
}

// Errors under a plane's homography, as multiples of the inlier limit.
const (
	sampleOnPlane = 3
	onPlane       = 16
	offPlane      = 100
)

// escapePlane reports whether five of the seven pairs behind f are coplanar, in
// which case f fits their plane whatever its epipoles. It then seeks the true
// epipoles among the pairs off that plane.
func (c *consensus) escapePlane(f mat3.Matrix, sample []twoview.Pair) bool {
	h, degenerate := samplePlane(&f, sample, sampleOnPlane*c.limit)
	if !degenerate {
		return false
	}
	plane := consensus{relation: twoview.Projective, points: c.points, limit: onPlane * c.limit, sampler: c.sampler}
	if near, _ := c.points.Errors(twoview.Projective, &h).Tally(sampleOnPlane*c.limit, 1); near < 8 {
		return true
	}
	h = plane.optimize(plane.evaluate(h)).matrix
	if m := c.planeAndParallax(h, plane.within(h, 1)); m.inliers > c.best.inliers {
		c.best, c.bestSymmetric = m, len(c.symmetricInliers(m.matrix))
	}
	return true
}

// samplePlane looks for a homography that holds five of the seven pairs behind f.
func samplePlane(f *mat3.Matrix, sample []twoview.Pair, limit float64) (h mat3.Matrix, found bool) {
	points := twoview.NewPoints(sample)
	// Any five of seven include one of these triplets.
	for _, t := range [...][3]int{{0, 1, 2}, {3, 4, 5}, {0, 1, 6}, {3, 4, 6}, {2, 5, 6}} {
		h = twoview.PlaneThrough(f, [3]twoview.Pair{sample[t[0]], sample[t[1]], sample[t[2]]})
		errors := points.Errors(twoview.Projective, &h)
		order := []int{0, 1, 2, 3, 4, 5, 6}
		slices.SortFunc(order, func(i, j int) int { return cmp.Compare(errors[i], errors[j]) })
		h = twoview.FitHomography(pick(sample, order[:5]))
		if near, _ := points.Errors(twoview.Projective, &h).Tally(limit, 1); near >= 5 {
			return h, true
		}
	}
	return mat3.Matrix{}, false
}

// beyond returns the pairs whose errors under h exceed limit.
func beyond(points *twoview.Points, h mat3.Matrix, limit float64) []twoview.Pair {
	var off []twoview.Pair
	for i, e := range points.Errors(twoview.Projective, &h) {
		if e > float32(limit) {
			off = append(off, points.Pairs[i])
		}
	}
	return off
}

// planeAndParallax finds the fundamental matrix that fits the plane h and most
// of the other pairs, from two of those at a time.
func (c *consensus) planeAndParallax(h mat3.Matrix, plane []twoview.Pair) (best model) {
	const confidence, maxDraws = 0.999, 20_000
	off := twoview.NewPoints(beyond(c.points, h, offPlane*c.limit))
	if len(plane) < 6 || len(off.Pairs) < 4 {
		return best
	}
	var two [2]twoview.Pair
	for drawn, needed, record := 0, maxDraws, 4; drawn < needed; drawn++ {
		c.sampler.draw(two[:], off.Pairs)
		f := twoview.FromParallax(&h, two[0], two[1])
		support, _ := off.Errors(twoview.Epipolar, &f).Tally(2*c.limit, 1)
		if support <= record {
			continue
		}
		record = support
		if m := c.fitAcross(plane, off.Select(nil, twoview.Epipolar, &f, 2*c.limit)); m.inliers > best.inliers {
			best = m
		}
		needed = 2 * samplesNeeded(support, len(off.Pairs), 2, confidence, maxDraws/2)
	}
	return best
}

// fitAcross returns the best of some fits to six pairs on a plane and four off it.
func (c *consensus) fitAcross(plane, off []twoview.Pair) (best model) {
	var sample [10]twoview.Pair
	record := 0
	for range 15 {
		c.sampler.draw(sample[:6], plane)
		c.sampler.draw(sample[6:], off)
		m := c.evaluate(c.fit(sample[:], nil))
		if m.inliers <= record {
			continue
		}
		record = m.inliers
		for step := 0; ; step++ {
			if m.inliers > best.inliers {
				best = m
			}
			if step == 4 {
				break
			}
			m = c.evaluate(c.fit(c.within(m.matrix, 3-2*float64(step)/3), &m.matrix))
		}
	}
	return best
}
