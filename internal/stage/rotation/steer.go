package rotation

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// The embedded descriptor is complex numbers, stored as real and imaginary parts
// in order of frequency; harmonics(dim)[k] of them have frequency k. Rotating the
// frame by an angle multiplies those by exp(i·k·angle). The table belongs to the
// trained network: models/train/networks.py holds its twin.
func harmonics(dim int) []int {
	switch dim {
	case 64:
		return []int{5, 7, 7, 6, 3, 3, 1}
	case 128:
		// Output folders may hold features of an earlier network.
		return []int{9, 14, 13, 12, 7, 6, 3}
	}
	return nil
}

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

// rotatePhoto returns the set that upright extraction would give if the photo
// were first rotated back by the angle, in the photo's own coordinates.
func rotatePhoto(set *feature.Set, angle Degrees) *feature.Set {
	if angle == 0 {
		return set
	}
	sin, cos := math.Sincos(angle.radians())
	return rotateFrames(set, func(f feature.Frame, _ []int8) direction {
		if f.A[1] != 0 {
			// A frame that does not keep the vertical rotates with the photo.
			return direction{float32(cos), float32(sin)}
		}
		// A triangular shape lays the patch's v axis along the vertical. Find
		// where the rotated vertical, (-sin, cos), lies in the patch.
		a, c, d := float64(f.A[0]), float64(f.A[2]), float64(f.A[3])
		return towards(a*cos+c*sin, d*sin)
	})
}

// orientEach rotates each feature to its own orientation, which the network gives
// as the phase of its first number of frequency 1.
func orientEach(set *feature.Set) *feature.Set {
	compass := 2 * harmonics(set.Descriptors.Dim)[0]
	return rotateFrames(set, func(_ feature.Frame, descriptor []int8) direction {
		return towards(float64(descriptor[compass]), -float64(descriptor[compass+1]))
	})
}

// rotateFrames returns a copy of the set in which each frame is rotated within its
// own patch, with the descriptors to match.
func rotateFrames(set *feature.Set, angle func(feature.Frame, []int8) direction) *feature.Set {
	rotated := *set
	rotated.Frames = make([]feature.Frame, len(set.Frames))
	rotated.Descriptors.Data = make([]int8, len(set.Descriptors.Data))
	counts := harmonics(set.Descriptors.Dim)
	for i, f := range set.Frames {
		descriptor := set.Descriptors.Row(i)
		by := angle(f, descriptor)
		steer(rotated.Descriptors.Row(i), descriptor, counts, by)
		f.A = [4]float32{
			f.A[0]*by.cos + f.A[1]*by.sin, f.A[1]*by.cos - f.A[0]*by.sin,
			f.A[2]*by.cos + f.A[3]*by.sin, f.A[3]*by.cos - f.A[2]*by.sin,
		}
		rotated.Frames[i] = f
	}
	return &rotated
}

// steer works in fixed point. It keeps the length, but for rounding.
func steer(dst, src []int8, counts []int, by direction) {
	const bits, half = 14, 1 << 13
	// This is the range of feature.Quantize, in which matching is fastest.
	rounded := func(v int32) int8 { return int8(max(-90, min(90, (v+half)>>bits))) }
	stepCos, stepSin := int32(by.cos*(1<<bits)), int32(by.sin*(1<<bits))
	cos, sin, at := int32(1<<bits), int32(0), 0
	for _, count := range counts {
		for end := at + 2*count; at < end; at += 2 {
			re, im := int32(src[at]), int32(src[at+1])
			dst[at], dst[at+1] = rounded(re*cos-im*sin), rounded(re*sin+im*cos)
		}
		cos, sin = (cos*stepCos-sin*stepSin+half)>>bits, (cos*stepSin+sin*stepCos+half)>>bits
	}
}
