package export

import (
	"context"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func orbit(names ...string) *dbtest.Content {
	content := new(dbtest.Content).Add("", synth.Orbit(1, len(names), 320, 240))
	for i, name := range names {
		content.Photos[i].Name = name
	}
	return content
}

func export(t *testing.T, database string, o Options) (dir string, result Result) {
	t.Helper()
	dir = t.TempDir()
	result, err := Write(t.Context(), dbtest.Open(t, database), dir, o)
	dbtest.Must(t, err)
	return dir, result
}

func TestColmapImportsTheTextAndMaps(t *testing.T) {
	scene, photos := synth.Orbit(1, 5, 320, 240), t.TempDir()
	content := new(dbtest.Content).Add("sub/", scene)
	dir, _ := export(t, content.Write(t), Options{Formats: []string{"colmap"}})
	dbtest.Must(t, scene.WriteImages(filepath.Join(photos, "sub")))

	imported := filepath.Join(t.TempDir(), "imported.db")
	dbtest.Colmap(t, "feature_importer", "--database_path", imported, "--image_path", photos,
		"--import_path", filepath.Join(dir, "colmap", "features"))
	dbtest.Colmap(t, "matches_importer", "--database_path", imported, "--SiftMatching.use_gpu", "0",
		"--match_list_path", filepath.Join(dir, "colmap", "matches.txt"), "--match_type", "inliers")
	if models := dbtest.Map(t, imported); !slices.Equal(models, []int{5}) {
		t.Errorf("models of %v photos, want one of 5", models)
	}
	got, err := dbtest.Open(t, imported).Keypoints(1)
	dbtest.Must(t, err)
	if !slices.EqualFunc(got, content.Photos[0].Keypoints, func(a, b feature.Frame) bool {
		return math.Hypot(float64(a.X-b.X), float64(a.Y-b.Y)) < 1e-4
	}) {
		t.Error("the keypoints moved")
	}
}

func TestArraysAndTheDocumentedRecipe(t *testing.T) {
	content := orbit("b.jpg", "été/写真 1.jpg", "a.jpg", "empty.jpg")
	content.Photos[3].Keypoints, content.Pairs = nil, content.Pairs[:3]
	content.Pairs[0].F = [9]float64{0, 0, 0, 0, 0, -1, 0, 1, 0}
	database := content.Write(t)
	dir, _ := export(t, database, Options{Formats: []string{"npz"}})

	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", "export.md"))
	dbtest.Must(t, err)
	_, recipe, _ := strings.Cut(string(page), "```python")
	recipe, _, _ = strings.Cut(recipe, "```")
	dbtest.Python(t, dir, []string{"numpy", "h5py"}, recipe+`
import sqlite3
db = sqlite3.connect(sys.argv[2])
assert names == ["b.jpg", "été/写真 1.jpg", "a.jpg", "empty.jpg"] and k["version"] == m["version"] == 1
assert (k["shapes"] == [[12, 0], [6, 24]]).all() and (k["sizes"] == [320, 240]).all()
assert np.allclose(m["F"][0], [[0, 0, 0], [0, 0, -1], [0, 1, 0]]) and not m["F"][1].any()
features, imc_points = h5py.File("hloc/features.h5"), h5py.File("imc/keypoints.h5")
for image, blob in db.execute("SELECT image_id, data FROM keypoints"):
    xy = np.frombuffer(blob, np.float32).reshape(-1, 6)[:, :2] - 0.5
    assert np.array_equal(features[names[image - 1]]["keypoints"], xy)
    assert np.array_equal(imc_points[stems[image - 1]], xy)
def stored(a, b):
    (blob,) = db.execute("SELECT data FROM two_view_geometries WHERE pair_id = ?", [a * 2147483647 + b]).fetchone()
    return np.frombuffer(blob, np.uint32).reshape(-1, 2)
partner = h5py.File("hloc/matches.h5")["b.jpg/été-写真 1.jpg/matches0"][()]
assert (partner >= 0).sum() == len(stored(1, 2)) > 50 and (partner[stored(1, 2)[:, 0]] == stored(1, 2)[:, 1]).all()
imc = h5py.File("imc/matches.h5")
assert len(imc) == 6 and imc["empty-a"].shape == (2, 0)
assert np.array_equal(imc["b-a"], stored(1, 3).T) and np.array_equal(imc["写真 1-b"], stored(1, 2).T[::-1])
`, filepath.Join(dir, "npz"), database)
}

func readTable(t *testing.T, dir, name string) [][]string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, "csv", name))
	dbtest.Must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	dbtest.Must(t, err)
	return rows[1:]
}

func TestNamesStayTextInCSV(t *testing.T) {
	names := []string{"=1+1.jpg", "@a.jpg", "-b.jpg", "'c.jpg", "d,\"e\"\n.jpg"}
	want := []string{"'=1+1.jpg", "'@a.jpg", "'-b.jpg", "''c.jpg", names[4]}
	content := orbit(names...)
	dir, _ := export(t, content.Write(t), Options{Formats: []string{"csv"}})
	for table, columns := range map[string]int{"photos.csv": 1, "keypoints.csv": 1, "pairs.csv": 2, "matches.csv": 2} {
		seen := map[string]bool{}
		for _, row := range readTable(t, dir, table) {
			for _, name := range row[:columns] {
				seen[name] = true
			}
		}
		if len(seen) != len(want) || slices.ContainsFunc(want, func(name string) bool { return !seen[name] }) {
			t.Errorf("%s has the names %v", table, seen)
		}
	}
	for _, row := range readTable(t, dir, "matches.csv") {
		for side := range 2 {
			index, _ := strconv.Atoi(row[2+side])
			x, _ := strconv.ParseFloat(row[4+2*side], 64)
			if k := content.Photos[slices.Index(want, row[side])].Keypoints[index]; math.Abs(x-float64(k.X)) > 1e-4 {
				t.Fatalf("row %v is not at keypoint %v", row, k)
			}
		}
	}
}

func TestPairList(t *testing.T) {
	content := orbit("a.jpg", "b.jpg", "c.jpg", "d e.jpg")
	content.Pairs[0].Matches, content.Pairs[0].Inliers = content.Pairs[0].Inliers, nil
	database := content.Write(t)
	for raw, want := range map[bool]string{false: "a.jpg c.jpg\nb.jpg c.jpg\n", true: "a.jpg b.jpg\na.jpg c.jpg\nb.jpg c.jpg\n"} {
		dir, result := export(t, database, Options{Formats: []string{"pairs"}, Raw: raw})
		if got, _ := os.ReadFile(filepath.Join(dir, "pairs.txt")); string(got) != want {
			t.Errorf("raw %v: got %q, want %q", raw, got, want)
		}
		if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "lacks 3 of") || !strings.Contains(result.Warnings[0], "d e.jpg") {
			t.Errorf("warnings %q", result.Warnings)
		}
	}
}

func TestNameCannotLeaveTheFolder(t *testing.T) {
	dir := t.TempDir()
	db := dbtest.Open(t, orbit("../../../escaped.jpg", "b.jpg").Write(t))
	_, err := Write(t.Context(), db, filepath.Join(dir, "export"), Options{Formats: Formats})
	if _, statErr := os.Stat(filepath.Join(dir, "escaped.jpg.txt")); err == nil || statErr == nil {
		t.Errorf("export gave %v, and the file outside %v", err, statErr)
	}
}

func TestEmptyDatabase(t *testing.T) {
	if _, result := export(t, new(dbtest.Content).Write(t), Options{Formats: Formats}); len(result.Paths) != 9 {
		t.Errorf("wrote %v", result.Paths)
	}
}

func TestCancelledExportLeavesNoFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	_, err := Write(ctx, dbtest.Open(t, orbit("a.jpg", "b.jpg").Write(t)), dir, Options{Formats: Formats})
	if entries, _ := os.ReadDir(dir); err == nil || len(entries) > 0 {
		t.Errorf("got %v and %v", err, entries)
	}
}
