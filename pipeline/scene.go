package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// judgedScene runs the stages that see all pairs at once.
func (w *pairWork) judgedScene(ctx context.Context) (*scene.Scene, error) {
	s, stages, err := w.rescuedScene(ctx)
	if err != nil {
		return nil, err
	}
	w.pairingPhotos = nil // The retrieval index makes room for the tracks.
	if err := w.applyAll(ctx, stages, s); err != nil {
		return nil, err
	}
	w.startDistortion(s)
	return s, nil
}

// rescuedScene returns the scene with any second tries, and the stages that have yet to see it.
func (w *pairWork) rescuedScene(ctx context.Context) (s *scene.Scene, stages []scene.Stage, err error) {
	stages = w.chain.Scene
	if s, err = w.storedScene(); err != nil || !chain.Rescues(w.Config) {
		return s, stages, err
	}
	judges := 0
	if len(stages) > 0 {
		if _, isGraph := stages[0].(scene.Graph); isGraph {
			judges = 1
		}
	}
	if err := w.applyAll(ctx, stages[:judges], s); err != nil {
		return nil, nil, err
	}
	if err := w.rescue(ctx, s); err != nil || w.second == nil {
		return s, stages[judges:], err
	}
	if w.both, err = w.bothTries(); err != nil {
		return nil, nil, err
	}
	if s, err = w.storedScene(); err == nil {
		w.both.addTo(s)
	}
	return s, stages, err
}

func (w *pairWork) applyAll(ctx context.Context, stages []scene.Stage, s *scene.Scene) error {
	for _, stage := range stages {
		if err := w.apply(ctx, stage, s); err != nil {
			return fmt.Errorf("%T: %w", stage, err)
		}
	}
	return nil
}

func (w *pairWork) apply(ctx context.Context, stage scene.Stage, s *scene.Scene) error {
	switch stage.(type) {
	case scene.Graph:
		w.progress.start("Judging the pairs as a set", 1)
		defer w.progress.step()
		defer w.stats.Stopwatch().Lap(stats.Graph)
	case scene.Tracks:
		defer w.stats.Stopwatch().Lap(stats.Tracks)
	}
	return stage.Apply(ctx, s)
}

// storedScene presents the stored results of the plan's photos and pairs as a scene.
func (w *pairWork) storedScene() (*scene.Scene, error) {
	photos := w.plan.Photos
	s := &scene.Scene{Threads: w.Threads}
	toStored := make([]chain.Affine, len(photos))
	for i, record := range photos {
		features, err := w.store.Features(record.FinalKey, 0)
		if err != nil {
			return nil, record.explain(err)
		}
		toStored[i] = features.ToStored
		s.Photos = append(s.Photos, scene.Photo{Name: record.Name, Camera: w.cameras.cameraOf[i], Taken: record.Info.Taken, Position: earthCentred(record.Info.GPS)})
	}
	s.Cameras = slices.Clone(w.cameras.cameras)
	for _, pair := range slices.SortedFunc(slices.Values(w.plan.Pairs), comparePairs) {
		s.Pairs = append(s.Pairs, scene.Pair(pair))
	}
	s.Keypoints = func(photo int) ([]feature.Frame, error) {
		features, err := w.store.Features(photos[photo].FinalKey, store.Frames)
		if err != nil {
			return nil, photos[photo].explain(err)
		}
		return toStored[photo].Frames(features.Upright.Frames), nil
	}
	inStoredPixels := func(pair scene.Pair, verified *result.Verified) geometry.Result {
		return w.inStoredPixels(pairing.Pair(pair), verified, toStored[pair.A], toStored[pair.B])
	}
	s.Geometry = func(i int) (geometry.Result, error) {
		verified, err := w.verified(pairing.Pair(s.Pairs[i]))
		return inStoredPixels(s.Pairs[i], verified), err
	}
	w.providePixels(s)
	s.Matches = func(i int) ([]feature.Match, error) { return w.sceneMatches(pairing.Pair(s.Pairs[i])) }
	s.Verify = func(ctx context.Context, i int, ignore [2]scene.Region) (geometry.Result, error) {
		verified, err := w.verifiedWithout(ctx, pairing.Pair(s.Pairs[i]), ignore)
		if err != nil {
			return geometry.Result{}, err
		}
		return inStoredPixels(s.Pairs[i], verified), nil
	}
	return s, nil
}

func (w *pairWork) inStoredPixels(pair pairing.Pair, verified *result.Verified, fromA, fromB chain.Affine) geometry.Result {
	found := chain.InStoredPixels(verified, fromA, fromB)
	if a, b := w.cameras.of(int(pair.A)), w.cameras.of(int(pair.B)); found.Kind == geometry.Calibrated || !a.Model.IsPerspective() || !b.Model.IsPerspective() {
		found.E = chain.Essential(found.F, a.Camera, b.Camera)
	}
	return found
}

func comparePairs(p, q pairing.Pair) int { return cmp.Or(cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B)) }
