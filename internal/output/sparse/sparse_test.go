package sparse_test

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func smallModel(rotation mat3.Matrix) *sparse.Model {
	image := func(id int, name string) sparse.Image {
		return sparse.Image{
			ID: id, CameraID: 1, Name: name, CamFromWorld: pose.Pose{R: rotation, T: mat3.Vector{float64(id), 0, 5}},
			Keypoints: []sparse.Keypoint{{X: 1, Y: 2, Point: sparse.NoPoint}, {X: 3, Y: 4, Point: 7}},
		}
	}
	return &sparse.Model{
		Cameras: []colmap.Camera{{ID: 1, Model: colmap.SimpleRadial, Width: 64, Height: 48, Params: []float64{70, 32, 24, 0}}},
		Images:  []sparse.Image{image(1, "a/é.jpg"), image(2, "b.jpg")},
		Points:  []sparse.Point{{ID: 7, Color: [3]uint8{1, 2, 3}, Error: 0.5, Track: []sparse.Observation{{Image: 1, Keypoint: 1}, {Image: 2, Keypoint: 1}}}},
	}
}

func TestRotationsSurviveStorage(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	for range 20 {
		want := mat3.Rotation(mat3.Vector{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(2))
		dbtest.Must(t, smallModel(want).Write(dir))
		model, err := sparse.Read(dir)
		dbtest.Must(t, err)
		if got := model.Image(2).CamFromWorld.R; got.Dot(want) < 3-1e-12 {
			t.Fatalf("read %v, wrote %v", got, want)
		}
	}
}

func TestColmapReadsAModel(t *testing.T) {
	dir := t.TempDir()
	dbtest.Must(t, smallModel(mat3.Identity()).Write(dir))
	dbtest.Colmap(t, "model_converter", "--input_path", dir, "--output_path", dir, "--output_type", "TXT")
	for name, want := range map[string]string{"images.txt": "1 1 0 0 0 1 0 5 1 a/é.jpg\n1 2 -1 3 4 7", "points3D.txt": "7 0 0 0 1 2 3 0.5 1 1 2 1"} {
		if text, _ := os.ReadFile(filepath.Join(dir, name)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q:\n%s", name, want, text)
		}
	}
}

func TestATransformedRigStillProjects(t *testing.T) {
	dir := t.TempDir()
	dbtest.Python(t, dir, []string{"pycolmap"}, `
import pycolmap
pycolmap.synthesize_dataset(pycolmap.SyntheticDatasetOptions(num_rigs=2, num_cameras_per_rig=2, num_frames_per_rig=2, num_points3D=20)).write(".")`)
	model, err := sparse.Read(dir)
	dbtest.Must(t, err)
	model.Transform(3, mat3.Rotation(mat3.Vector{1, 2, 3}), mat3.Vector{100, 0, 0})
	dbtest.Must(t, model.Write(dir))
	dbtest.Python(t, dir, []string{"pycolmap"}, `
import pycolmap
model = pycolmap.Reconstruction(".")
model.update_point_3d_errors()
assert (model.num_reg_images(), model.num_rigs(), model.num_points3D()) == (8, 2, 20), model.summary()
assert model.compute_mean_reprojection_error() < 1e-6, model.summary()
assert all(abs(image.projection_center()[0] - 100) < 20 for image in model.images.values())`)
}

func TestDamagedModelsAreRefused(t *testing.T) {
	dir := t.TempDir()
	if _, err := sparse.Read(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an empty folder: %v", err)
	}
	dbtest.Must(t, smallModel(mat3.Identity()).Write(dir))
	for _, name := range []string{"cameras.bin", "images.bin", "points3D.bin"} {
		path := filepath.Join(dir, name)
		whole, err := os.ReadFile(path)
		dbtest.Must(t, err)
		for n := range whole {
			dbtest.Must(t, os.WriteFile(path, whole[:n], 0o666))
			if _, err := sparse.Read(dir); err == nil || !strings.Contains(err.Error(), name) {
				t.Fatalf("%s cut to %d bytes: %v", name, n, err)
			}
			flipped := append([]byte(nil), whole...)
			flipped[n] ^= 0xff
			dbtest.Must(t, os.WriteFile(path, flipped, 0o666))
			_, _ = sparse.Read(dir) // Either outcome is right, short of a panic.
		}
		dbtest.Must(t, os.WriteFile(path, whole, 0o666))
	}
}
