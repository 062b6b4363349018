package colmap_test

import (
	"database/sql"
	"errors"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

var must = dbtest.Must

// small has a pair given in reverse, with b = (2x+10, 2y) for image 2's point
// (x, y), a failed pair, and an image without keypoints.
func small() *dbtest.Content {
	camera := colmap.NewCamera(colmap.SimpleRadial, 640, 480, 500)
	shape := [4]float32{6, 12, -18, 24}
	return &dbtest.Content{
		Photos: []dbtest.Photo{
			{Name: "a'); DROP TABLE images; --.jpg", Camera: camera, GPS: &colmap.GPS{Latitude: -33.5, Longitude: 151.25, Altitude: -3},
				Keypoints: []feature.Frame{{X: 12, Y: 4, A: shape}, {X: 70, Y: 80, A: shape}}},
			{Name: "b/写真.jpg", Camera: camera, Keypoints: []feature.Frame{{X: 9, Y: 9, A: shape}, {X: 30, Y: 40, A: shape}, {X: 1, Y: 2, A: shape}}},
			{Name: "c.jpg", Camera: colmap.NewCamera(colmap.SimpleRadial, 100, 200, 0)},
		},
		Pairs: []colmap.Pair{
			{A: 2, B: 1, Config: colmap.Planar,
				Matches: []feature.Match{{A: 2, B: 0}, {A: 0, B: 1}}, Inliers: []feature.Match{{A: 2, B: 0}, {A: 1, B: 1}},
				F: [9]float64{0, 0, 0, 0, 0, -1, 0, 2, 0}, E: [9]float64{1, 2, 3, 4, 5, 6, 7, 8, 9}, H: [9]float64{2, 0, 10, 0, 2, 0, 0, 0, 1}},
			{A: 1, B: 3, Config: colmap.Degenerate},
		},
	}
}

func expectSmall(t *testing.T, path string) {
	t.Helper()
	want := small()
	db, err := colmap.Open(path)
	must(t, err)
	defer db.Close()
	images, err := db.Images()
	must(t, err)
	cameras, err := db.Cameras()
	must(t, err)
	if count, _ := db.CountPairs(); db.FormatVersion() != 1 || len(images) != 3 || count != 2 {
		t.Fatalf("version %d, %d images, %d pairs", db.FormatVersion(), len(images), count)
	}
	for i, p := range want.Photos {
		keypoints, err := db.Keypoints(i + 1)
		must(t, err)
		p.Camera.ID = i + 1
		if got := (dbtest.Photo{Name: images[i].Name, Camera: cameras[i], GPS: images[i].GPS, Keypoints: keypoints}); !reflect.DeepEqual(got, p) {
			t.Errorf("got %+v, want %+v", got, p)
		}
	}
	pair, err := db.Pair(2, 1)
	must(t, err)
	want.Pairs[0].Matches = append(want.Pairs[0].Matches, feature.Match{A: 1, B: 1})
	if !reflect.DeepEqual(pair, want.Pairs[0]) {
		t.Errorf("got %+v, want %+v", pair, want.Pairs[0])
	}
	if got := maps.Collect(db.Pairs()); !maps.Equal(got, map[colmap.PairSummary]error{{A: 1, B: 2, Matches: 3, Inliers: 2, Config: colmap.Planar}: nil}) {
		t.Errorf("pairs %v", got)
	}
}

func folderContent(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(data)
	}
	return files
}

func execute(t *testing.T, path, statements string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	must(t, err)
	t.Cleanup(func() { db.Close() })
	_, err = db.Exec(statements)
	must(t, err)
	return db
}

func TestSurvivesBeingOpenedByEachColmap(t *testing.T) {
	path := small().Write(t)
	expectUntouched := func() {
		t.Helper()
		before := folderContent(t, filepath.Dir(path))
		expectSmall(t, path)
		if !maps.Equal(before, folderContent(t, filepath.Dir(path))) {
			t.Error("reading changed the folder")
		}
	}
	expectUntouched()
	dbtest.Colmap(t, "database_creator", "--database_path", path)
	expectUntouched()
	dbtest.Python(t, "", []string{"pycolmap"}, `
import sys
import numpy as np, pycolmap
db = pycolmap.Database.open(sys.argv[1])
assert db.num_rigs() == db.num_frames() == 3
assert list(db.read_camera(1).params) == [500, 320, 240, 0] and db.read_camera(1).has_prior_focal_length
assert db.read_camera(3).params[0] == 240 and not db.read_camera(3).has_prior_focal_length
(prior,) = db.read_all_pose_priors()
assert list(prior.position) == [-33.5, 151.25, -3] and prior.corr_data_id.id == 1
assert list(db.read_keypoints(1)[0]) == [12.5, 4.5, 1, 2, -3, 4]
geometry = db.read_two_view_geometry(1, 2)
assert len(geometry.inlier_matches) == 2
for i, j in geometry.inlier_matches:
    a, b = np.append(db.read_keypoints(1)[i, :2], 1), np.append(db.read_keypoints(2)[j, :2], 1)
    assert abs(b @ geometry.F @ a) < 1e-9 and np.allclose(np.cross(geometry.H @ a, b), 0)
assert db.exists_matches(1, 3) and db.read_two_view_geometry(1, 3).config == 0
db.close()`, path)
	expectUntouched()
}

func TestEveryMapperRegistersEveryImage(t *testing.T) {
	scene := synth.Orbit(1, 5, 640, 480)
	content := new(dbtest.Content).Add("", scene)
	for i, pair := range content.Pairs {
		// From pixels to rays in the world.
		toWorld := func(c synth.Camera) mat3.Matrix {
			axes := mat3.Matrix{c.Right.X, c.Down.X, c.Forward.X, c.Right.Y, c.Down.Y, c.Forward.Y, c.Right.Z, c.Down.Z, c.Forward.Z}
			return axes.Mul(mat3.Matrix{1, 0, -319.5, 0, 1, -239.5, 0, 0, c.Focal})
		}
		a, b := scene.Cameras[pair.A-1], scene.Cameras[pair.B-1]
		baseline := mat3.Vector{b.Centre.X - a.Centre.X, b.Centre.Y - a.Centre.Y, b.Centre.Z - a.Centre.Z}
		content.Pairs[i].F = toWorld(b).T().Mul(baseline.Skew()).Mul(toWorld(a)).Unit()
	}
	if models := dbtest.Map(t, content.Write(t)); !slices.Equal(models, []int{5}) {
		t.Errorf("COLMAP made models of %v images", models)
	}
	dbtest.Python(t, t.TempDir(), []string{"pycolmap"}, `
import sys
import pycolmap
for mapper in pycolmap.incremental_mapping, pycolmap.global_mapping:
    assert [model.num_reg_images() for model in mapper(sys.argv[1], ".", ".").values()] == [5]`, content.Write(t))
}

func TestModelsAgreeWithPycolmap(t *testing.T) {
	var args []string
	for number, name := range colmap.ModelNames() {
		model, err := colmap.ParseModel(strings.ToLower(name))
		camera := colmap.NewCamera(model, 640, 480, 500)
		if err != nil || int(model) != number || camera.Intrinsics() != (feature.Intrinsics{Focal: 500, CX: 319.5, CY: 239.5}) {
			t.Errorf("%s: %+v, %v", name, camera, err)
		}
		args = append(args, model.String()+":"+strings.Join(model.ParamNames(), ", "))
	}
	dbtest.Python(t, "", []string{"pycolmap"}, `
import sys
import pycolmap
for number, text in enumerate(sys.argv[1:]):
    camera = pycolmap.Camera(model=pycolmap.CameraModelId(number))
    assert text == f"{camera.model.name}:{camera.params_info}", text`, args...)
}

func TestWriterRefusesWhatWouldCrashColmap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "database.db")
	w, err := colmap.Create(path)
	must(t, err)
	defer w.Abort()
	_, err = w.AddCamera(small().Photos[0].Camera)
	must(t, err)
	addImage := func(name string, camera int, x float64) error {
		_, err := w.AddImage(colmap.Image{Name: name, CameraID: camera}, []feature.Frame{{X: float32(x)}, {}})
		return err
	}
	addCamera := func(model colmap.Model, params ...float64) error {
		_, err := w.AddCamera(colmap.Camera{Model: model, Width: 1, Height: 1, Params: params})
		return err
	}
	must(t, errors.Join(addImage("a", 1, 0), addImage("b", 1, 0)))
	for name, err := range map[string]error{
		"new model": addCamera(12, 1, 1, 1), "few parameters": addCamera(2, 1, 1, 1), "negative focal": addCamera(0, -1, 1, 1),
		"no camera": addImage("c", 2, 0), "NaN": addImage("c", 1, math.NaN()),
		"one image": w.AddPair(colmap.Pair{A: 1, B: 1}), "no image": w.AddPair(colmap.Pair{A: 1, B: 3}),
		"no keypoint": w.AddPair(colmap.Pair{A: 1, B: 2, Inliers: []feature.Match{{A: 2}}}),
	} {
		if err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	must(t, w.AddPair(colmap.Pair{A: 1, B: 2, Inliers: []feature.Match{{A: 0, B: 1}, {A: 1, B: 1}, {A: 0, B: 0}}, F: [9]float64{math.NaN()}}))
	must(t, w.Commit())
	if pair, _ := dbtest.Open(t, path).Pair(1, 2); !slices.Equal(pair.Inliers, []feature.Match{{A: 0, B: 1}}) || pair.F != [9]float64{} {
		t.Errorf("stored %+v", pair)
	}
}

func TestOldDatabaseStaysUntilACommitSucceeds(t *testing.T) {
	path := small().Write(t)
	before := folderContent(t, filepath.Dir(path))
	must(t, os.WriteFile(path+".partial", []byte("left by a killed run"), 0o666))
	w, err := colmap.Create(path)
	must(t, err)
	camera, _ := w.AddCamera(small().Photos[0].Camera)
	for range 2 {
		_, err = w.AddImage(colmap.Image{Name: "twice", CameraID: camera}, nil)
	}
	if err == nil || w.Commit() == nil || !maps.Equal(before, folderContent(t, filepath.Dir(path))) {
		t.Error("a failed writer changed the folder")
	}
}

// killedWhileWriting returns a database with a change that only its log holds.
func killedWhileWriting(t *testing.T) string {
	live, dir := small().Write(t), t.TempDir()
	execute(t, live, "PRAGMA journal_mode = WAL; UPDATE images SET name = 'renamed' WHERE image_id = 1")
	for name, data := range folderContent(t, filepath.Dir(live)) {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(data), 0o666))
	}
	return filepath.Join(dir, "database.db")
}

func TestReaderSeesAPendingLog(t *testing.T) {
	path := killedWhileWriting(t)
	dir := filepath.Dir(path)
	before := folderContent(t, dir)
	must(t, os.Chmod(dir, 0o555))
	defer func() { must(t, os.Chmod(dir, 0o755)) }()
	db, err := colmap.Open(path)
	must(t, err)
	images, err := db.Images()
	must(t, errors.Join(err, db.Close()))
	if images[0].Name != "renamed" || len(before) != 3 || !maps.Equal(before, folderContent(t, dir)) {
		t.Errorf("read %q, or changed the folder", images[0].Name)
	}
}

func TestCommitDropsTheOldLog(t *testing.T) {
	path := killedWhileWriting(t)
	w, err := colmap.Create(path)
	must(t, err)
	must(t, w.Commit())
	if images, err := dbtest.Open(t, path).Images(); err != nil || len(images) != 0 || len(folderContent(t, filepath.Dir(path))) != 1 {
		t.Errorf("%v, %v, or files beside the database", images, err)
	}
}

func TestPathsWithAnyCharacters(t *testing.T) {
	name := "a b#c%20d&'é"
	if runtime.GOOS != "windows" {
		name += "?mode=memory"
	}
	dir := filepath.Join(t.TempDir(), name)
	must(t, os.Mkdir(dir, 0o777))
	t.Chdir(dir)
	w, err := colmap.Create(name)
	must(t, err)
	must(t, w.Commit())
	if dbtest.Open(t, name).FormatVersion() != 1 || len(folderContent(t, ".")) != 1 || len(folderContent(t, "..")) != 1 {
		t.Error("the database went elsewhere")
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "empty"), nil, 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "text"), []byte("not a database at all"), 0o666))
	execute(t, filepath.Join(dir, "other"), "CREATE TABLE images (url)")
	for _, name := range []string{"empty", "text", "other", "."} {
		if _, err := colmap.Open(filepath.Join(dir, name)); !errors.Is(err, colmap.ErrNotDatabase) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := colmap.Open(filepath.Join(dir, "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
	foreign := small().Write(t)
	execute(t, foreign, "DROP TABLE tiepoint")
	if version := dbtest.Open(t, foreign).FormatVersion(); version != 0 {
		t.Errorf("a foreign database has version %d", version)
	}
}

func readAll(path string) error {
	db, err := colmap.Open(path)
	if err != nil {
		return err
	}
	defer db.Close()
	var errs [4]error
	_, errs[0] = db.Cameras()
	_, errs[1] = db.Images()
	_, errs[2] = db.Keypoints(1)
	_, errs[3] = db.Pair(1, 2)
	return errors.Join(slices.AppendSeq(errs[:], maps.Values(maps.Collect(db.Pairs())))...)
}

func TestDamageIsReported(t *testing.T) {
	for _, damage := range []string{
		"UPDATE cameras SET params = x'00'", "UPDATE cameras SET width = 'wide'", "UPDATE pose_priors SET position = x'00'",
		"UPDATE keypoints SET rows = 1 << 62", "UPDATE keypoints SET rows = -2, cols = -6", "UPDATE keypoints SET rows = 4, cols = 3",
		"UPDATE matches SET data = NULL", "UPDATE two_view_geometries SET F = x'00'",
		"UPDATE two_view_geometries SET rows = 1, data = x'ffffffff00000000'", "DELETE FROM keypoints",
	} {
		path := small().Write(t)
		execute(t, path, damage)
		if err := readAll(path); err == nil || !strings.Contains(err.Error(), path+" is damaged") {
			t.Errorf("%s: %v", damage, err)
		}
	}
	path := small().Write(t)
	must(t, os.Truncate(path, 10000))
	if err := readAll(path); err == nil || !strings.Contains(err.Error(), "is damaged") {
		t.Errorf("truncated: %v", err)
	}
}

func TestInliersWithoutMatchesAndNarrowKeypoints(t *testing.T) {
	path := small().Write(t)
	// x 1.5, y 2.5, scale 1, angle 0.
	execute(t, path, "DELETE FROM matches; UPDATE keypoints SET rows = 1, cols = 4, data = x'0000c03f000020400000803f00000000'")
	db := dbtest.Open(t, path)
	if got := maps.Collect(db.Pairs()); !maps.Equal(got, map[colmap.PairSummary]error{{A: 1, B: 2, Inliers: 2, Config: colmap.Planar}: nil}) {
		t.Errorf("pairs %v", got)
	}
	if got, err := db.Keypoints(1); !slices.Equal(got, []feature.Frame{{X: 1, Y: 2, A: [4]float32{6, 0, 0, 6}}}) {
		t.Errorf("keypoints %v, %v", got, err)
	}
}
