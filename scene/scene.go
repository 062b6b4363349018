package scene

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
)

// Stage works on a whole scene, between pair verification and the database.
type Stage interface {
	Apply(ctx context.Context, s *Scene) error
}

// Scene is a set of photos and their verified pairs. A large one does not fit in
// memory, so keypoints and inliers are read through functions, which are safe
// for concurrent use. A stage changes them by wrapping those functions.
type Scene struct {
	Photos []Photo
	// Pairs are all that were tried, with any outcome, sorted by A and then B.
	Pairs []Pair
	// Keypoints returns those of Photos[photo]. The caller may change them.
	Keypoints func(photo int) ([]feature.Frame, error)
	// Geometry returns that of Pairs[pair], without inliers if it has none. The
	// caller may change them.
	Geometry func(pair int) (geometry.Result, error)
	// Threads is the number of workers that a stage may use.
	Threads int
}

// Photo is what is known of a photo beside its features.
type Photo struct {
	Name          string
	Width, Height int
}

// Pair indexes two photos, with A < B.
type Pair struct{ A, B int32 }
