package ransac

import (
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Parallax is the plane-and-parallax problem: given a plane's homography, two
// correspondences off the plane fix a fundamental matrix.
type Parallax struct {
	// Off holds the correspondences off the plane.
	Off *twoview.Points

	plane   mat3.Matrix
	sampler *Sampler
	sample  [2]twoview.Correspondence
	accept  func(f mat3.Matrix, sample [2]twoview.Correspondence) (inliers int, better bool)
	inliers int
}

// NewParallax takes the points whose errors under the plane exceed limit to be off it.
func NewParallax(points *twoview.Points, plane mat3.Matrix, limit float64, sampler *Sampler) *Parallax {
	var off []twoview.Correspondence
	for i, e := range points.Errors(twoview.Projective, &plane) {
		if e > float32(limit) {
			off = append(off, points.All[i])
		}
	}
	return &Parallax{Off: twoview.NewPoints(off), plane: plane, sampler: sampler}
}

// Search gives each model to accept, which returns its inliers among Off and
// whether it is the best so far.
func (p *Parallax) Search(maxSamples int, accept func(f mat3.Matrix, sample [2]twoview.Correspondence) (inliers int, better bool)) {
	if p.accept = accept; len(p.Off.All) >= 4 {
		Run(p, maxSamples)
	}
}

// Generate implements [Problem].
func (p *Parallax) Generate(dst []mat3.Matrix, _ int) []mat3.Matrix {
	p.sampler.Draw(p.sample[:], p.Off.All)
	return append(dst, twoview.FromParallax(&p.plane, p.sample[0], p.sample[1]))
}

// Update implements [Problem].
func (p *Parallax) Update(models []mat3.Matrix, _ int) bool {
	inliers, better := p.accept(models[0], p.sample)
	if better {
		p.inliers = inliers
	}
	return better
}

// SamplesNeeded implements [Problem]. It doubles the usual number, since two
// noisy inliers often give poor epipoles.
func (p *Parallax) SamplesNeeded(limit int) int {
	const confidence = 0.999
	return 2 * SamplesNeeded(p.inliers, len(p.Off.All), len(p.sample), confidence, limit/2)
}

// AnyFundamental returns one of the many fundamental matrices that fit all correspondences which fit h.
func AnyFundamental(h mat3.Matrix) mat3.Matrix { return mat3.Vector{1, 0, 0}.Skew().Mul(h).Unit() }
