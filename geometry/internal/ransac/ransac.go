// Package ransac is the RANSAC loop, and the problems on it that need only the
// positions of matches. Errors and limits are squared Sampson distances.
package ransac

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Problem is what the loop solves. It keeps its own best models. Samples are counted from one.
type Problem interface {
	// Generate draws a minimal sample, and appends the models that fit it.
	Generate(dst []mat3.Matrix, sample int) []mat3.Matrix
	// Update scores those models, and optimises the promising ones locally. It
	// reports whether its best models changed.
	Update(models []mat3.Matrix, sample int) bool
	// SamplesNeeded returns the number of samples, at most limit, after which a
	// better model is unlikely.
	SamplesNeeded(limit int) int
}

// Run samples until the problem has had enough, or up to maxSamples.
func Run(p Problem, maxSamples int) {
	var models []mat3.Matrix
	for sample, needed := 1, maxSamples; sample <= needed; sample++ {
		models = p.Generate(models[:0], sample)
		if p.Update(models, sample) {
			needed = p.SamplesNeeded(maxSamples)
		}
	}
}

// SamplesNeeded returns how many samples of a size it takes to draw one of
// inliers alone with the given confidence, or limit if that is less.
func SamplesNeeded(inliers, total, size int, confidence float64, limit int) int {
	if inliers < size {
		return limit
	}
	clean := 1.0
	for i := range size {
		clean *= float64(inliers-i) / float64(total-i)
	}
	if needed := math.Log1p(-confidence) / math.Log1p(-min(clean, 1)); needed < float64(limit) {
		return int(needed) + 1
	}
	return limit
}
