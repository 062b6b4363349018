package chain

import (
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

var labels = map[geometry.Kind]colmap.Config{
	geometry.Calibrated:        colmap.Calibrated,
	geometry.Uncalibrated:      colmap.Uncalibrated,
	geometry.Planar:            colmap.Planar,
	geometry.Panoramic:         colmap.Panoramic,
	geometry.PlanarOrPanoramic: colmap.PlanarOrPanoramic,
	geometry.Watermark:         colmap.Watermark,
}

// Label returns COLMAP's two-view configuration for a kind of pair.
func Label(kind geometry.Kind) colmap.Config { return labels[kind] }

func verified(found geometry.Result) *result.Verified {
	return &result.Verified{
		VerifiedHeader: result.VerifiedHeader{Label: uint8(Label(found.Kind)), F: found.F, H: found.H, Distortion: found.Distortion, Confidence: found.Confidence},
		Inliers:        found.Inliers,
	}
}

// InStoredPixels returns a pair's geometry, given the maps from its photos'
// working pixels. It leaves E to [Essential].
func InStoredPixels(v *result.Verified, a, b Affine) geometry.Result {
	found := geometry.Result{F: mapFundamental(v.F, a, b), H: mapHomography(v.H, a, b), Inliers: v.Inliers, Confidence: v.Confidence}
	for side, t := range [2]Affine{a, b} {
		found.Distortion[side] = v.Distortion[side] / (t.scale() * t.scale())
	}
	for kind, label := range labels {
		if label == colmap.Config(v.Label) {
			found.Kind = kind
		}
	}
	return found
}
