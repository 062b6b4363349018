package geometry

import (
	"strconv"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
)

// mapperMinInliers is the fewest that COLMAP's mapper accepts for a pair.
const mapperMinInliers = 15

// Confident is the [Result.Confidence] from which a pair can stand alone.
const Confident = 0.5

// GuidedScore marks the inliers that guided matching added. They are no
// evidence for the geometry that guided it.
const GuidedScore = pair.GuidedScore

// Estimator finds the geometry that joins two photos. Matches that name no
// frame, or a frame whose position is not finite, are ignored.
type Estimator interface {
	Estimate(a, b *feature.Set, matches []feature.Match) Result
}

// Matrix is a row-major 3x3 matrix, known up to scale. Zero means unknown.
type Matrix [9]float64

// Kind says how two photos are related.
type Kind int

// The kinds.
const (
	// None means that no geometry was found.
	None Kind = iota
	// Calibrated is a scene with depth that agrees with both focal lengths.
	Calibrated
	// Uncalibrated is a scene with depth, where a focal length is unknown or wrong.
	Uncalibrated
	// Planar is a flat scene seen from two places.
	Planar
	// Panoramic is any scene seen twice from one place.
	Panoramic
	// PlanarOrPanoramic is one of those two.
	PlanarOrPanoramic
	// Watermark means that the photos share only something drawn on them.
	Watermark
)

var kindNames = [...]string{"none", "calibrated", "uncalibrated", "planar", "panoramic", "planar or panoramic", "watermark"}

func (k Kind) String() string {
	if k < 0 || int(k) >= len(kindNames) {
		return "kind " + strconv.Itoa(int(k))
	}
	return kindNames[k]
}

// Result is the geometry of a pair, in the pixels of its two sets. With None
// and Watermark, only Kind is set.
type Result struct {
	Kind Kind
	// F is the fundamental matrix: x2ᵀ·F·x1 = 0. Where one homography explains
	// every match, F fits them all but its epipoles say nothing of the motion.
	F Matrix
	// E is the essential matrix, K2ᵀ·F·K1. Only Calibrated pairs have one.
	E Matrix
	// H is the homography, x2 ~ H·x1, of planar and panoramic pairs.
	H Matrix
	// Confidence is the probability that the geometry is right: see [Confident].
	// Estimators other than [Auto] give 1 to all that they verify.
	Confidence float64
	// Evidence is set by [Auto]. A pipeline does not store it.
	Evidence Evidence
	// Inliers are the matches that fit, one-to-one and in the order of A. Those
	// that guided matching added, and no others, have a Score of [GuidedScore].
	Inliers []feature.Match
	// Distortion holds each photo's coefficient k of the division model, or 0 if
	// none was found. F holds for the points c + (x-c) / (1 + k·|x-c|²), where
	// c is the centre of the photo.
	Distortion [2]float64
}
