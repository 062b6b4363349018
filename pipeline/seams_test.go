package pipeline

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

type oneStepExtractor struct{ keypoints int }

func (e oneStepExtractor) Extract(ctx context.Context, image *feature.Image) (*feature.Set, error) {
	detector := detect.HarrisZPlus()
	detector.MaxKeypoints = e.keypoints
	pyramid := describe.NewPyramid(image)
	defer pyramid.Release()
	frames := must(describe.Circle{}.Shape(ctx, pyramid, must(detector.Detect(ctx, image))))
	return &feature.Set{Frames: frames, Descriptors: must(describe.RootSIFT{}.Describe(ctx, pyramid, frames))}, nil
}

func TestAnExtractorTakesThePlaceOfFourStages(t *testing.T) {
	job := newJob(t, smallScene(2))
	job.Customize = func(s *Stages) { s.Extractor, s.Detector = oneStepExtractor{333}, nil }
	mustRun(t, job)
	if db := dbtest.Read(t, databaseOf(job)); len(db.Keypoints[0]) != 333 || len(db.Pairs[0].Inliers) < 30 {
		t.Errorf("%d keypoints, %d inliers", len(db.Keypoints[0]), len(db.Pairs[0].Inliers))
	}
}

type failingMatcher struct{ err error }

func (m failingMatcher) MatchContext(context.Context, *feature.Set, *feature.Set) ([]feature.Match, error) {
	return nil, m.err
}

func TestAFailingMatcherStopsTheRunAndStoresNoPair(t *testing.T) {
	job, fault := newJob(t, smallScene(2)), errors.New("out of memory")
	job.Customize = func(s *Stages) { s.ContextMatcher, s.Revision = failingMatcher{fault}, "1" }
	for range 2 {
		if _, err := Run(context.Background(), job); !errors.Is(err, fault) || !strings.Contains(err.Error(), "0001.jpg") {
			t.Fatalf("got %v", err)
		}
	}
}

type dropFirstPair struct{}

func (dropFirstPair) Apply(_ context.Context, s *scene.Scene) error {
	read := s.Geometry
	s.Geometry = func(pair int) (geometry.Result, error) {
		if pair == 0 {
			return geometry.Result{}, nil
		}
		return read(pair)
	}
	return nil
}

func TestASceneStageShapesTheDatabaseAndNotTheCache(t *testing.T) {
	job := newJob(t, smallScene(3))
	job.Customize = func(s *Stages) { s.Scene = append(s.Scene, dropFirstPair{}) }
	mustRun(t, job)
	if pairs := dbtest.Read(t, databaseOf(job)).Pairs; len(pairs[0].Inliers) != 0 || len(pairs[0].Matches) == 0 || len(pairs[2].Inliers) == 0 {
		t.Errorf("the first pair has %d inliers of %d, the last %d", len(pairs[0].Inliers), len(pairs[0].Matches), len(pairs[2].Inliers))
	}
	job.Customize = nil
	expectWork(t, "without the stage", job, 0, 0)
	requireSameAsCleanRun(t, job)
}
