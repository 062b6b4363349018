package main

import (
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestAVideoMaps(t *testing.T) {
	testenv.Program(t, "ffmpeg")
	testenv.Program(t, "colmap")
	video, out := filepath.Join(t.TempDir(), "walk.mp4"), t.TempDir()
	film := synth.Walk(1, 320, 240, synth.Leg{Frames: 8}, synth.Leg{Frames: 24, Distance: 0.9}, synth.Leg{Frames: 6, Distance: 0.2, Turn: 25})
	dbtest.Must(t, film.WriteVideo(video))
	finish(t, process(t, "run", video, "-o", out, "--preset", "classic", "--set", "detect.max_keypoints=800", "--map"), exitDone)

	frames, _ := filepath.Glob(filepath.Join(out, "images", "walk.mp4", "*.jpg"))
	model, err := sparse.Read(filepath.Join(out, "sparse", "0"))
	dbtest.Must(t, err)
	if len(frames) < 8 || len(model.Images) != len(frames) || len(model.Cameras) != 1 {
		t.Errorf("%d of %d frames are mapped, with %d cameras", len(model.Images), len(frames), len(model.Cameras))
	}
	// Points have colours only if the mapper was given the folder of the frames.
	if point := model.Points[0]; point.Color == [3]uint8{} {
		t.Errorf("no colour: %+v", point)
	}
}
