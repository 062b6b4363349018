package scene

import (
	"context"
	"io"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// Stage works on a whole scene, between pair verification and the database.
type Stage interface {
	Apply(ctx context.Context, s *Scene) error
}

// Scene is a set of photos and their verified pairs. A large one does not fit in
// memory, so keypoints and inliers are read through functions, which are safe
// for concurrent use. A stage changes them by wrapping those functions.
type Scene struct {
	Photos  []Photo
	Cameras []Camera
	// Pairs are all that were tried, with any outcome, sorted by A and then B.
	Pairs []Pair
	// Keypoints returns those of Photos[photo]. The caller may change them.
	Keypoints func(photo int) ([]feature.Frame, error)
	// Geometry returns that of Pairs[pair], without inliers if it has none. The
	// caller may change them.
	Geometry func(pair int) (geometry.Result, error)
	// Matches returns the tentative matches of Pairs[pair], best first. It may be nil.
	Matches func(pair int) ([]feature.Match, error)
	// Verify finds the geometry of Pairs[pair] without the keypoints in a region
	// of each photo. Asking twice costs little. It may be nil.
	Verify func(ctx context.Context, pair int, ignore [2]Region) (geometry.Result, error)
	// Decisions is nil until [Graph] has judged the scene.
	Decisions *Decisions
	// Pixels loads Photos[photo] at the size at which its keypoints were found. It may be nil.
	Pixels func(ctx context.Context, photo int) (*photo.Photo, error)
	// Cache keeps a stage's work for a later run on the same pixels. It may be nil.
	Cache Cache
	// Progress begins a task, and returns what counts one of its steps. It may be nil.
	Progress func(task string, steps int) (step func())
	// Threads is the number of workers that a stage may use.
	Threads int
}

// Cache holds one value under each name. A key says what produced the value.
type Cache interface {
	// Get calls read if the value has that key, and reports whether it succeeded.
	Get(name string, key []byte, read func(io.Reader) error) bool
	Put(name string, key []byte, write func(io.Writer) error) error
}

// Photo is what is known of a photo beside its features.
type Photo struct {
	Name string
	// Camera indexes Scene.Cameras, and gives the photo's size.
	Camera int
	// Taken is the time of capture in Unix nanoseconds, or 0.
	Taken int64
	// Position is in metres from the earth's centre, or zero without GPS.
	Position [3]float64
}

// Camera is a set of intrinsics that photos may share.
type Camera struct {
	camera.Camera
	// FocalKnown is false while the focal length is a guess.
	FocalKnown bool
	// Given says that the user stated the parameters, which then stay as they are.
	Given bool
	// Lens is equal, and not empty, for cameras that may prove to be one.
	Lens string
	// OtherFocal is a second reading of the tags, in pixels, or 0. Only some
	// cameras include a digital zoom in the focal length that they state.
	OtherFocal float64
}

// Pair indexes two photos, with A < B.
type Pair struct{ A, B int32 }
