package pipeline

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func require(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// quickConfig needs no networks and little time.
func quickConfig(t *testing.T, assignments ...string) *configs.Config {
	t.Helper()
	config := must(configs.Preset("classic"))
	require(t, config.Set("detect.max_keypoints=600"))
	require(t, config.Set(assignments...))
	return config
}

// newJob renders the scene into a new folder.
func newJob(t *testing.T, scene *synth.Scene, assignments ...string) Job {
	t.Helper()
	job := Job{Images: t.TempDir(), Out: t.TempDir(), Config: quickConfig(t, assignments...), NoReport: true}
	require(t, scene.WriteImages(job.Images))
	return job
}

func smallScene(photos int) *synth.Scene { return synth.Orbit(1, photos, 320, 240) }

func mustRun(t *testing.T, job Job) *Summary {
	t.Helper()
	summary, err := Run(context.Background(), job)
	require(t, err)
	return summary
}

func databaseOf(job Job) string { return filepath.Join(job.Out, DatabaseFile) }

func requireSameAsCleanRun(t *testing.T, job Job) {
	t.Helper()
	clean := job
	clean.Out, clean.Phase, clean.Shard = t.TempDir(), "", Shard{}
	mustRun(t, clean)
	dbtest.RequireSame(t, databaseOf(job), databaseOf(clean))
}

func copyFile(t *testing.T, to, from string) {
	t.Helper()
	require(t, os.MkdirAll(filepath.Dir(to), 0o755))
	require(t, os.WriteFile(to, must(os.ReadFile(from)), 0o644))
}

// epipolarError is the mean distance from the epipolar lines of F of true
// correspondences, which no stage has seen.
func epipolarError(scene *synth.Scene, a, b int, f mat3.Matrix) float64 {
	var sum, count float64
	for y := 0.05; y < 1; y += 0.1 {
		for x := 0.05; x < 1; x += 0.1 {
			xa, ya := x*float64(scene.Cameras[a].Width), y*float64(scene.Cameras[a].Height)
			if xb, yb, visible := scene.Transfer(a, b, xa, ya); visible {
				line := f.Apply(mat3.Vector{xa, ya, 1})
				sum += math.Abs(line[0]*xb+line[1]*yb+line[2]) / math.Hypot(line[0], line[1])
				count++
			}
		}
	}
	return sum / count
}

// recorder is a Progress that keeps the notes.
type recorder struct {
	notes  []string
	onStep func()
}

func (r *recorder) Start(string, int) {}
func (r *recorder) Note(text string)  { r.notes = append(r.notes, text) }
func (r *recorder) Step() {
	if r.onStep != nil {
		r.onStep()
	}
}
