package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestPhotosToAnUprightExport(t *testing.T) {
	testenv.Program(t, "colmap")
	// All look down by 30°. Some are portraits, and one lies on its side without a tag.
	scene, photos, out := synth.Orbit(1, 7, 400, 300), t.TempDir(), t.TempDir()
	for i := range scene.Cameras {
		c := &scene.Cameras[i]
		c.LookAt(c.Centre, r3.Add(c.Centre, r3.Vec{X: c.Forward.X, Y: c.Forward.Y, Z: -math.Hypot(c.Forward.X, c.Forward.Y) * math.Tan(math.Pi/6)}))
		if c.Roll(2 * math.Sin(float64(5*i))); i%2 == 1 {
			c.Width, c.Height = c.Height, c.Width
		}
	}
	scene.Cameras[2].Roll(90)
	dbtest.Must(t, scene.WriteImages(photos))
	finish(t, process(t, quickly("run", photos, "-o", out)...), exitDone)
	if _, said := finish(t, process(t, "export", out, "--format", "splat"), exitFailed); !strings.Contains(said, "tiepoint map") {
		t.Errorf("without a model: %s", said)
	}
	finish(t, process(t, "map", out), exitDone)
	finish(t, process(t, "export", out, "--format", "splat", "--max-size", "4"), exitUsage)
	finish(t, process(t, "export", out, "--format", "splat", "--masks", filepath.Join(out, "gone")), exitUsage)
	finish(t, process(t, "export", out, "--format", "ply", "--model", "1"), exitFailed)
	finish(t, process(t, "export", out, "--format", "splat,pairs", "--max-size", "200"), exitDone)

	model, err := sparse.Read(filepath.Join(out, "export", "splat", "sparse", "0"))
	dbtest.Must(t, err)
	if len(model.Images) != len(scene.Cameras) || model.MeanError() > 1 {
		t.Fatalf("%d photos, with %.2f px", len(model.Images), model.MeanError())
	}
	worst := 0.0
	for i, image := range model.Images {
		c := scene.Cameras[i]
		worst = max(worst, image.CamFromWorld.R.Column(2).Angle(mat3.Vector{c.Right.Z, c.Down.Z, c.Forward.Z})*180/math.Pi)
	}
	if t.Logf("%.2f° from upright", worst); !(worst < 3) {
		t.Error("the model leans")
	}
	page, _ := os.ReadFile(filepath.Join(out, "report.html"))
	for _, part := range []string{"Model: 7 of 7", "Preset <code>classic</code>", "detect.max_keypoints=600"} {
		if !strings.Contains(string(page), part) {
			t.Errorf("the report lacks %q", part)
		}
	}
}
