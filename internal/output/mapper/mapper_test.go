package mapper

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func orbit(seed uint64, photos int) *synth.Scene { return synth.Orbit(seed, photos, 640, 480) }

func newJob(t *testing.T, program string, content *dbtest.Content) Job {
	t.Helper()
	t.Setenv(programVariable, program)
	database := content.Write(t)
	return Job{Database: database, Out: filepath.Dir(database), Threads: 1}
}

func TestEachGroupGetsAModelWithAllItsTracks(t *testing.T) {
	for name, program := range map[string]func(*testing.T) string{
		"colmap":   func(t *testing.T) string { return testenv.Program(t, "colmap") },
		"pycolmap": func(t *testing.T) string { return testenv.Python(t, "pycolmap") },
	} {
		t.Run(name, func(t *testing.T) {
			job := newJob(t, program(t), new(dbtest.Content).Add("small/", orbit(2, 4)).Add("", orbit(1, 7)))
			result, err := Run(t.Context(), job)
			dbtest.Must(t, err)
			if len(result.Models) != 2 || result.Models[0].Images != 7 || result.Models[1].Images != 4 {
				t.Fatalf("got %+v", result.Models)
			}
			// The scene has 420 points.
			if m := result.Models[0]; m.Points < 370 || m.Error > 0.5 || len(m.Doubts) > 0 {
				t.Errorf("got %+v", m)
			}
			if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0].Remedy, "--images") {
				t.Errorf("the photos are absent, and the warnings are %v", result.Warnings)
			}
		})
	}
}

func TestAPrincipalPointIsFreedOnlyWhereItIsOff(t *testing.T) {
	for _, program := range []string{testenv.Program(t, "colmap"), testenv.Python(t, "pycolmap")} {
		for _, off := range []float32{0, 40} {
			scene := orbit(1, 8)
			// Photos that all stand upright would hardly show the principal point.
			for i := 1; i < len(scene.Cameras); i += 2 {
				c := &scene.Cameras[i]
				c.Right, c.Down = c.Down, r3.Scale(-1, c.Right)
			}
			content := new(dbtest.Content).Add("", scene)
			content.OneCamera = true
			for _, photo := range content.Photos {
				for k := range photo.Keypoints {
					photo.Keypoints[k].X += off
				}
			}
			result, err := Run(t.Context(), newJob(t, program, content))
			dbtest.Must(t, err)
			model, err := sparse.Read(result.Models[0].Folder)
			dbtest.Must(t, err)
			if x := model.Cameras[0].Params[1]; math.Abs(x-320-float64(off)) > float64(off)/10 {
				t.Errorf("%s: a principal point that is %v pixels off ends at %v", program, off, x)
			}
		}
	}
}

func TestAFailureSaysWhyAndKeepsTheEarlierModel(t *testing.T) {
	job := newJob(t, testenv.Program(t, "colmap"), new(dbtest.Content).Add("", synth.Panorama(1, 4, 640, 480)))
	earlier := filepath.Join(job.Out, Folder, "0")
	dbtest.Must(t, os.MkdirAll(earlier, 0o755))
	if _, err := Run(t.Context(), job); !errors.Is(err, ErrNoModel) || !strings.Contains(err.Error(), "step sideways") {
		t.Errorf("got %v", err)
	}
	_, err := os.Stat(earlier)
	dbtest.Must(t, err)
}

func TestTheAuditFindsWhatARightModelWouldNotHave(t *testing.T) {
	job := newJob(t, testenv.Program(t, "colmap"), new(dbtest.Content).Add("", orbit(1, 5)))
	result, err := Run(t.Context(), job)
	dbtest.Must(t, err)
	in, err := readInput(t.Context(), dbtest.Open(t, job.Database))
	dbtest.Must(t, err)
	for want, spoil := range map[string]func(*sparse.Model){
		"": func(*sparse.Model) {},
		"contradict": func(m *sparse.Model) {
			m.Images[2].CamFromWorld.R = mat3.Rotation(mat3.Vector{0.1, 0, 0}).Mul(m.Images[2].CamFromWorld.R)
		},
		"focal length": func(m *sparse.Model) {
			c := m.Camera(m.Images[0].CameraID)
			c.Params = colmap.NewCamera(c.Model, c.Width, c.Height, 5000).Params
		},
		"single pairs": func(m *sparse.Model) {
			// The first two photos share the even points, and the last four the odd ones.
			for i := range m.Images {
				for k, keypoint := range m.Images[i].Keypoints {
					if odd := keypoint.Point%2 == 1; odd && i == 0 || !odd && i > 1 {
						m.Images[i].Keypoints[k].Point = sparse.NoPoint
					}
				}
			}
		},
		"fewer than": func(m *sparse.Model) {
			for k := range m.Images[1].Keypoints {
				m.Images[1].Keypoints[k].Point = sparse.NoPoint
			}
		},
	} {
		model, err := sparse.Read(result.Models[0].Folder)
		dbtest.Must(t, err)
		spoil(model)
		views, err := in.views(model)
		dbtest.Must(t, err)
		doubts, err := in.audit(t.Context(), model, views)
		dbtest.Must(t, err)
		if (want == "") != (len(doubts) == 0) || want != "" && !strings.Contains(doubts[0].Cause, want) {
			t.Errorf("want %q, got %v", want, doubts)
		}
	}
}

func TestTriangulationLeavesOutAWrongRay(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	normal := func(scale float64) mat3.Vector {
		return mat3.Vector{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(scale)
	}
	for range 200 {
		point, rays := normal(1), make([]sighting, 4+random.IntN(12))
		for i := range rays {
			sin, cos := math.Sincos(0.15 * float64(i))
			origin := mat3.Vector{10 * cos, 10 * sin, 2}
			rays[i] = sighting{origin, point.Add(origin.Scale(-1)).Unit().Add(normal(3e-4)).Unit(), 1000, int32(i), 0}
		}
		wrong := int32(random.IntN(len(rays)))
		rays[wrong].direction = rays[wrong].direction.Add(mat3.Vector{0, 0, 0.05}).Unit()
		found, count := triangulate(rays)
		if count != len(rays)-1 || rays[count].photo != wrong || found.Add(point.Scale(-1)).Norm() > 0.1 {
			t.Fatalf("%d of %d rays meet at %v, and the point is %v", count, len(rays), found, point)
		}
	}
}
