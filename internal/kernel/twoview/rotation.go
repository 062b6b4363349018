package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// PureRotation is the test for a camera that rotated about its centre. A wrong
// focal length or distortion makes a rotation look like a translation, so it
// tries all within the ranges. Principal points are at the origin.
type PureRotation struct {
	// Focal is the range of the first camera's focal length.
	Focal [2]float64
	// Zoom is the second focal length over the first. Zero estimates it.
	Zoom float64
	// Distortion is the range of the coefficient that both cameras share.
	Distortion [2]float64
}

// RotationFit says how well a pure rotation explains correspondences.
type RotationFit struct {
	// Focal is the first camera's focal length.
	Focal float64
	// Mean and MeanSquared are of the transfer errors in the second image.
	Mean, MeanSquared float64
}

// Fit returns the rotation of least mean squared error.
func (r PureRotation) Fit(corrs []Correspondence) RotationFit {
	const focalSteps, distortionSteps = 12, 7
	rays := make([]pose.Rays, len(corrs))
	return bestFit(math.Log(r.Focal[0]), math.Log(r.Focal[1]), focalSteps, func(logFocal float64) RotationFit {
		return bestFit(r.Distortion[0], r.Distortion[1], distortionSteps, func(distortion float64) RotationFit {
			first := Intrinsics{Focal: math.Exp(logFocal), Distortion: distortion}
			return r.fitWith(first, corrs, rays)
		})
	})
}

func (r PureRotation) fitWith(first Intrinsics, corrs []Correspondence, rays []pose.Rays) RotationFit {
	cameras := Cameras{Intrinsics: [2]Intrinsics{first, first}}
	if r.Zoom > 0 {
		cameras.Intrinsics[1].Focal *= r.Zoom
	} else {
		cameras.estimateZoom(corrs, rays)
	}
	for i, p := range corrs {
		rays[i] = cameras.Rays(p)
	}
	rotation, fit := pose.BestRotation(rays), RotationFit{Focal: first.Focal}
	for _, ray := range rays {
		rotated := rotation.Apply(ray[0])
		miss := rotated.Scale(ray[1][2] / rotated[2]).Add(ray[1].Scale(-1)).Norm()
		fit.Mean += miss / float64(len(rays))
		fit.MeanSquared += miss * miss / float64(len(rays))
	}
	return fit
}

// estimateZoom sets the second focal length so that the angles between rays
// are the same in both cameras, as under a rotation.
func (c *Cameras) estimateZoom(corrs []Correspondence, rays []pose.Rays) {
	for range 6 {
		var spread [2]float64
		for i, p := range corrs {
			for side, ray := range c.Rays(p) {
				rays[i][side] = ray.Unit()
				chord := rays[i][side].Add(rays[i/2][side].Scale(-1))
				spread[side] += chord.Dot(chord)
			}
		}
		c.Intrinsics[1].Focal *= math.Sqrt(spread[1] / spread[0])
	}
}

// bestFit is a ternary search for the least mean squared error.
func bestFit(low, high float64, steps int, fitAt func(float64) RotationFit) (best RotationFit) {
	if low == high {
		return fitAt(low)
	}
	for range steps {
		third := (high - low) / 3
		if lower, upper := fitAt(low+third), fitAt(high-third); lower.MeanSquared < upper.MeanSquared {
			high, best = high-third, lower
		} else {
			low, best = low+third, upper
		}
	}
	return best
}
