package rotation

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// The embedded descriptor is 64 complex numbers, stored as real and imaginary
// parts in order of frequency; harmonics[k] of them have frequency k. Turning
// the frame by an angle multiplies those by exp(i·k·angle). The table belongs to
// the trained network: models/train/networks.py holds its twin.
var harmonics = [...]int{9, 14, 13, 12, 7, 6, 3}

const steerableDim = 128

// direction is an angle, as its cosine and sine.
type direction struct{ cos, sin float32 }

// towards returns the direction of (x, y), or the angle 0 if it has none.
func towards(x, y float64) direction {
	length := math.Sqrt(x*x + y*y)
	if !(length > 0) || math.IsInf(length, 0) {
		return direction{cos: 1}
	}
	return direction{float32(x / length), float32(y / length)}
}

// turnPhoto returns the set that upright extraction would give if the photo
// were first turned back by the angle, in the photo's own coordinates.
func turnPhoto(set *feature.Set, angle Turn) *feature.Set {
	if angle == 0 {
		return set
	}
	sin, cos := math.Sincos(angle.radians())
	return turnFrames(set, func(f feature.Frame, _ []int8) direction {
		if f.A[1] != 0 {
			// A frame that does not keep the vertical turns with the photo.
			return direction{float32(cos), float32(sin)}
		}
		// A triangular shape lays the patch's v axis along the vertical. Find
		// where the turned vertical, (-sin, cos), lies in the patch.
		a, c, d := float64(f.A[0]), float64(f.A[2]), float64(f.A[3])
		return towards(a*cos+c*sin, d*sin)
	})
}

// orientEach turns each feature to its own orientation, which the network gives
// as the phase of its first number of frequency 1.
func orientEach(set *feature.Set) *feature.Set {
	compass := 2 * harmonics[0]
	return turnFrames(set, func(_ feature.Frame, descriptor []int8) direction {
		return towards(float64(descriptor[compass]), -float64(descriptor[compass+1]))
	})
}

// turnFrames returns a copy of the set in which each frame is turned within its
// own patch, with the descriptors to match.
func turnFrames(set *feature.Set, angle func(feature.Frame, []int8) direction) *feature.Set {
	turned := *set
	turned.Frames = make([]feature.Frame, len(set.Frames))
	turned.Descriptors.Data = make([]int8, len(set.Descriptors.Data))
	for i, f := range set.Frames {
		descriptor := set.Descriptors.Row(i)
		by := angle(f, descriptor)
		steer(turned.Descriptors.Row(i), descriptor, by)
		f.A = [4]float32{
			f.A[0]*by.cos + f.A[1]*by.sin, f.A[1]*by.cos - f.A[0]*by.sin,
			f.A[2]*by.cos + f.A[3]*by.sin, f.A[3]*by.cos - f.A[2]*by.sin,
		}
		turned.Frames[i] = f
	}
	return &turned
}

func steer(dst, src []int8, by direction) {
	var steered [steerableDim]float32
	cos, sin, at := float32(1), float32(0), 0
	for _, count := range harmonics {
		for end := at + 2*count; at < end; at += 2 {
			re, im := float32(src[at]), float32(src[at+1])
			steered[at], steered[at+1] = re*cos-im*sin, re*sin+im*cos
		}
		cos, sin = cos*by.cos-sin*by.sin, cos*by.sin+sin*by.cos
	}
	feature.Quantize(dst, steered[:])
}
