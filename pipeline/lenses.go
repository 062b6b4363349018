package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/lens"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// foundLens is a fisheye or a sphere, and the photos taken with it.
type foundLens struct {
	photos []int
	camera camera.Camera
	// guessed says that camera.model names a fisheye, but no matches tell its parameters.
	guessed bool
	circle  lens.Circle
}

// identifyLenses finds the fisheyes and spheres that nobody has stated, and
// verifies their pairs again on rays. It goes by the first verification alone,
// so a second run decides alike and finds the later results stored.
func (w *pairWork) identifyLenses(ctx context.Context) (err error) {
	if w.outcomes, err = w.readOutcomes(); err != nil {
		return err
	}
	found, err := w.findLenses(ctx)
	if err != nil || len(found) == 0 {
		return err
	}
	before := w.inliersOfPhotos()
	if err := w.adoptLenses(ctx, found); err != nil {
		return err
	}
	// Photos without tags may come from several lenses. One that a fisheye
	// costs many of its inliers was not taken with it.
	const leastKept = 0.5
	after, dropped := w.inliersOfPhotos(), false
	for i := range found {
		if f := &found[i]; f.camera.Model.IsFisheye() && w.Config.Camera.Model == autoModel && w.Config.Camera.Grouping == "auto" && w.Config.Camera.Rig == "" {
			count := len(f.photos)
			f.photos = slices.DeleteFunc(f.photos, func(p int) bool { return after[p] < leastKept*before[p] })
			dropped = dropped || len(f.photos) < count
		}
	}
	if found = slices.DeleteFunc(found, func(f foundLens) bool { return len(f.photos) == 0 }); dropped {
		err = w.adoptLenses(ctx, found)
	}
	for _, f := range found {
		w.progress.notef("%s", f.describe(w.plan.Photos))
	}
	return err
}

func (f foundLens) describe(photos []photoRecord) string {
	which := fmt.Sprintf("%d photos, such as %q,", len(f.photos), photos[f.photos[0]].Name)
	switch {
	case f.camera.Model == camera.Equirectangular:
		return fmt.Sprintf("The matches show that %s are 360° photos. Setting camera.model to EQUIRECTANGULAR saves finding that out; another model overrules it.", which)
	case f.guessed:
		return fmt.Sprintf("Too few matches tell the focal length of the fisheye of %s so %.0f px is a guess: give camera.params.", which, f.camera.Focal())
	}
	view, across := f.camera.FieldOfView(), "the longer side"
	if c := f.circle; c.Radius > 0 {
		x, y := f.camera.Centre()
		view, across = 2*math.Acos(f.camera.Ray(x+c.Radius, y)[2]), "its image circle"
	}
	return fmt.Sprintf("The matches show that %s have a fisheye lens: %v with a focal length of %.0f px, or %.0f° across %s. camera.model and camera.params overrule this.",
		which, f.camera.Model, f.camera.Focal(), view*180/math.Pi, across)
}

func (w *pairWork) adoptLenses(ctx context.Context, found []foundLens) (err error) {
	for _, f := range found {
		if f.camera.Model == camera.Equirectangular {
			if err := w.extractAsSpheres(ctx, f.photos); err != nil {
				return err
			}
		}
	}
	if w.cameras, err = groupCameras(w.Config.Camera, w.plan.Photos); err != nil {
		return err
	}
	for _, f := range found {
		if f.camera.Model.IsFisheye() {
			w.cameras.setLens(f.photos, scene.Camera{Camera: f.camera, FocalKnown: !f.guessed}, w.Config.Camera.Grouping == "auto")
		}
	}
	if err := w.match(ctx, "Verifying pairs on rays", w.plan.Pairs); err != nil {
		return err
	}
	w.outcomes, err = w.readOutcomes()
	return err
}

// findLenses tries each camera of a rig alone, and then those that told nothing together.
func (w *pairWork) findLenses(ctx context.Context) (found []foundLens, err error) {
	defer w.stats.Stopwatch().Lap(stats.Geometry)
	settled := make([]bool, len(w.plan.Photos))
	for _, bySensor := range []bool{true, false} {
		groups := w.lensGroups(settled, bySensor)
		results := make([]foundLens, len(groups))
		err := workers.Each(ctx, w.Threads, len(groups), func(_ context.Context, i int) (err error) {
			results[i], err = w.findLens(groups[i])
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, f := range results {
			if f.photos != nil && (!bySensor || !f.guessed) {
				found = append(found, f)
				for _, p := range f.photos {
					settled[p] = true
				}
			}
		}
	}
	return found, nil
}

// dropRearMatches takes from the scene the inliers that a fisheye sees at its side
// or behind it. COLMAP's fisheye models end at 90° from the axis, and its errors there are endless.
func dropRearMatches(s *scene.Scene) error {
	const leastCosine = 0.035 // 88°, which leaves the mapper room to refine the lens.
	rear := make([]map[int32]bool, len(s.Photos))
	for i, p := range s.Photos {
		c := s.Cameras[p.Camera]
		if !c.Model.IsFisheye() || !c.FocalKnown {
			continue
		}
		frames, err := s.Keypoints(i)
		if err != nil {
			return err
		}
		rear[i] = map[int32]bool{}
		for k, f := range frames {
			if c.Ray(float64(f.X), float64(f.Y))[2] < leastCosine {
				rear[i][int32(k)] = true
			}
		}
	}
	all := s.Geometry
	s.Geometry = func(i int) (geometry.Result, error) {
		found, err := all(i)
		if a, b := rear[s.Pairs[i].A], rear[s.Pairs[i].B]; len(a)+len(b) > 0 {
			found.Inliers = slices.DeleteFunc(found.Inliers, func(m feature.Match) bool { return a[m.A] || b[m.B] })
		}
		return found, err
	}
	return nil
}
