// Package rotation lets upright descriptors match photos taken at any rotation.
//
// Descriptors that are each rotated to their own orientation tell points apart
// less well than upright ones, so they serve only to vote for the one rotation that
// lies between two photos. See docs/reference/rotation.md.
package rotation

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Strategy is a way to get the descriptors of a rotated photo.
type Strategy int

const (
	// Oriented describes every point a second time, along its dominant gradient,
	// and matches rotated pairs with those descriptors. It suits any describer.
	Oriented Strategy = iota
	// Steered computes rotated descriptors from the upright ones. It suits the
	// embedded descriptor network only.
	Steered
)

// Degrees is an in-plane rotation, clockwise, from -179 to 180.
type Degrees int16

func (d Degrees) radians() float64 { return float64(d) * math.Pi / 180 }

// Alignment says how to bring the features of a pair into line.
type Alignment struct {
	// Angle is the rotation of the scene in the second photo against the first.
	Angle Degrees
	// Axis is the direction that the frames keep, as a rotation of the first photo's
	// vertical by 0, 45, 90 or 135 degrees. The scene's vertical is the one that
	// walls seen from the side keep too.
	Axis Degrees
}

const axisStep = 45

// Pack returns an angle that is the rotation, plus a full circle for each step of the axis.
func (a Alignment) Pack() int16 { return int16(a.Angle + a.Axis/axisStep*360) }

// Unpack undoes [Alignment.Pack].
func Unpack(packed int16) Alignment {
	circles := Degrees(packed+179) / 360
	return Alignment{Angle: Degrees(packed) - 360*circles, Axis: axisStep * circles}
}

// Features holds one photo's features.
type Features struct {
	Upright *feature.Set
	// Oriented is Upright with the frames and descriptors that [Strategy.Extra]
	// returned. [Steered] does not use it.
	Oriented *feature.Set
}

// Extra returns the frames and descriptors that must be kept beside a photo's
// upright ones: as many for [Oriented], and none for [Steered].
func (s Strategy) Extra(
	ctx context.Context, p *describe.Pyramid, frames []feature.Frame, describer describe.Describer,
) ([]feature.Frame, feature.Descriptors, error) {
	if s == Steered {
		return nil, feature.Descriptors{}, nil
	}
	oriented, err := describe.Gradient{}.Orient(ctx, p, frames)
	if err != nil {
		return nil, feature.Descriptors{}, err
	}
	descriptors, err := describer.Describe(ctx, p, oriented)
	return oriented, descriptors, err
}

// Invariant returns up to n of the photo's first features, in a form that
// does not depend on its rotation. The caller must not change them.
func (s Strategy) Invariant(f Features, n int) *feature.Set {
	switch {
	case !s.supports(f):
		return prefix(f.Upright, n)
	case s == Steered:
		return orientEach(prefix(f.Upright, n))
	default:
		return prefix(f.Oriented, n)
	}
}

// Apply returns the sets to match for a pair. They have the positions and order
// of the upright sets, and may be those sets themselves.
func (s Strategy) Apply(a, b Features, by Alignment) (*feature.Set, *feature.Set) {
	switch {
	case by == Alignment{} || !s.supports(a) || !s.supports(b):
		return a.Upright, b.Upright
	case s == Steered:
		return rotatePhoto(a.Upright, by.Axis), rotatePhoto(b.Upright, by.Axis+by.Angle)
	default:
		return a.Oriented, b.Oriented
	}
}

// supports reports whether f holds what the strategy needs. If not, it is
// treated as upright.
func (s Strategy) supports(f Features) bool {
	if s == Steered {
		return harmonics(f.Upright.Descriptors.Dim) != nil
	}
	return f.Oriented != nil && len(f.Oriented.Frames) == len(f.Upright.Frames)
}

func (f Features) prefix(n int) Features {
	return Features{Upright: prefix(f.Upright, n), Oriented: prefix(f.Oriented, n)}
}

// prefix returns up to n of the set's first features, sharing their storage.
func prefix(set *feature.Set, n int) *feature.Set {
	if set == nil {
		return nil
	}
	n = max(0, min(n, len(set.Frames), set.Descriptors.Len()))
	first := *set
	first.Frames = set.Frames[:n:n]
	first.Descriptors.Data = set.Descriptors.Data[:n*set.Descriptors.Dim]
	return &first
}
