package ransac

import (
	"cmp"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Errors under a plane's homography, as multiples of the inlier limit.
const (
	sampleOnPlane = 3
	// OnPlane bounds the error of a correspondence that belongs to a plane.
	OnPlane  = 16
	offPlane = 100
)

// recoverFromPlane is the test of Chum, Werner and Matas (2005). It reports
// whether five of the sample behind f are coplanar, in which case f fits their
// plane whatever its epipoles. It then seeks the true epipoles off that plane.
func (p *loProblem) recoverFromPlane(f mat3.Matrix) (degenerate bool) {
	h, degenerate := samplePlane(&f, p.sample, sampleOnPlane*p.Limit)
	if !degenerate {
		return false
	}
	plane := Scorer{Relation: twoview.Projective, Points: p.Points, Limit: OnPlane * p.Limit}
	if near, _ := plane.Errors(h).Tally(sampleOnPlane*p.Limit, 1); near < 8 {
		return true
	}
	h = plane.optimize(plane.Evaluate(h), p.sampler).Matrix
	if m := p.planeAndParallax(h, plane.Within(h, 1)); m.Inliers > p.best.Inliers {
		p.best, p.bestSymmetric = m, len(p.SymmetricInliers(m.Matrix))
	}
	return true
}

// samplePlane looks for a homography that holds five of the seven correspondences behind f.
func samplePlane(f *mat3.Matrix, sample []twoview.Correspondence, limit float64) (h mat3.Matrix, found bool) {
	points := twoview.NewPoints(sample)
	// Any five of seven include one of these triplets.
	for _, t := range [...][3]int{{0, 1, 2}, {3, 4, 5}, {0, 1, 6}, {3, 4, 6}, {2, 5, 6}} {
		h = twoview.PlaneThrough(f, [3]twoview.Correspondence{sample[t[0]], sample[t[1]], sample[t[2]]})
		errors := points.Errors(twoview.Projective, &h)
		order := []int{0, 1, 2, 3, 4, 5, 6}
		slices.SortFunc(order, func(i, j int) int { return cmp.Compare(errors[i], errors[j]) })
		h = twoview.FitHomography(subset.Pick(sample, order[:5]))
		if near, _ := points.Errors(twoview.Projective, &h).Tally(limit, 1); near >= 5 {
			return h, true
		}
	}
	return mat3.Matrix{}, false
}

// planeAndParallax finds the fundamental matrix that fits the plane h and most of what is off it.
func (p *loProblem) planeAndParallax(h mat3.Matrix, plane []twoview.Correspondence) (best Model) {
	const maxSamples = 20_000
	if len(plane) < 6 {
		return best
	}
	parallax, most := NewParallax(p.Points, h, offPlane*p.Limit, p.sampler), 4
	parallax.Search(maxSamples, func(f mat3.Matrix, _ [2]twoview.Correspondence) (int, bool) {
		inliers, _ := parallax.Off.Errors(twoview.Epipolar, &f).Tally(2*p.Limit, 1)
		if inliers <= most {
			return 0, false
		}
		most = inliers
		if m := p.fitAcross(plane, parallax.Off.Select(nil, twoview.Epipolar, &f, 2*p.Limit)); m.Inliers > best.Inliers {
			best = m
		}
		return inliers, true
	})
	return best
}

// fitAcross returns the best of some fits to six correspondences on a plane and four off it.
func (p *loProblem) fitAcross(plane, off []twoview.Correspondence) (best Model) {
	var sample [10]twoview.Correspondence
	most := 0
	for range 15 {
		p.sampler.Draw(sample[:6], plane)
		p.sampler.Draw(sample[6:], off)
		m := p.Evaluate(p.fit(sample[:], nil))
		if m.Inliers <= most {
			continue
		}
		most = m.Inliers
		for step := 0; ; step++ {
			if m.Inliers > best.Inliers {
				best = m
			}
			if step == 4 {
				break
			}
			m = p.Evaluate(p.fit(p.Within(m.Matrix, 3-2*float64(step)/3), &m.Matrix))
		}
	}
	return best
}
