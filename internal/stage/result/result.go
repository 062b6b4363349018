// Package result holds what the stages compute for a photo and for a pair. The
// chain of stages makes these values and the store keeps them; neither knows the other.
package result

import "github.com/tiepoint-sfm/tiepoint/feature"

// Features is what extraction finds in one photo, in working pixels.
type Features struct {
	Upright *feature.Set
	// Oriented is nil, or describes the same points at their own orientations.
	Oriented *feature.Set
	// ToStored is the affine map from working pixels to stored ones.
	ToStored [6]float64
	// Thumbnail is a small JPEG.
	Thumbnail []byte
}

// Tentative is a pair after matching and filtering.
type Tentative struct {
	TentativeHeader
	Matches []feature.Match
}

// TentativeHeader is the part of a Tentative that has a fixed size.
type TentativeHeader struct {
	// Alignment is the in-plane rotation between the photos, as package rotation packs it.
	Alignment int16
	// Screened says that the pair was left before full matching.
	Screened bool
}

// Verified is a pair after geometry, in working pixels.
type Verified struct {
	VerifiedHeader
	Inliers []feature.Match
}

// VerifiedHeader is the part of a Verified that has a fixed size.
type VerifiedHeader struct {
	// Label is COLMAP's two-view configuration.
	Label uint8
	F, H  [9]float64
	// Distortion and Confidence are as in geometry.Result.
	Distortion [2]float64
	Confidence float64
}
