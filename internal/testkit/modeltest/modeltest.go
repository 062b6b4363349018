// Package modeltest prepares tests that run networks, so that they never download.
package modeltest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnxruntime"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// Runtime points the environment at an ONNX Runtime that is already here (ours,
// or else Python's) and at an empty cache, and forbids downloads.
func Runtime(tb testing.TB) {
	tb.Helper()
	library, err := onnxruntime.Find()
	if err != nil {
		tb.Fatal(err)
	}
	if library == "" {
		const folder = "import importlib.util as u; print(u.find_spec('onnxruntime').submodule_search_locations[0])"
		library = python(tb, "onnxruntime", "-c", folder)
	}
	tb.Setenv(onnxruntime.Variable, library)
	tb.Setenv(fetch.CacheVariable, tb.TempDir())
	tb.Setenv(fetch.OfflineVariable, "1")
	tb.Setenv(weights.Variable, "")
}

// Published is Runtime, with the published weights of the test data at hand,
// after those in any other folders.
func Published(tb testing.TB, folders ...string) {
	tb.Helper()
	Runtime(tb)
	folders = append(folders, testenv.Shared(tb, "data", "weights"))
	tb.Setenv(weights.Variable, strings.Join(folders, string(filepath.ListSeparator)))
}

// Seeded returns a folder with checkpoints of HardNet and HardNet8 that kornia
// has saved from random weights, and the other files that seeded.py describes.
func Seeded(tb testing.TB) string {
	tb.Helper()
	dir := tb.TempDir()
	python(tb, "kornia", script(tb, "seeded.py"), dir)
	return dir
}

// Learned is Runtime, with the checkpoints of ALIKED and LightGlue at hand. It
// returns their folder: TIEPOINT_TEST_WEIGHTS, else the one that .ci/run fills.
func Learned(tb testing.TB) string {
	tb.Helper()
	folder := os.Getenv("TIEPOINT_TEST_WEIGHTS")
	if cache, err := os.UserCacheDir(); folder == "" && err == nil {
		folder = filepath.Join(cache, "tiepoint-ci", "weights")
	}
	for _, name := range []string{"aliked", "lightglue"} {
		network, _ := weights.Named(name)
		if _, err := os.Stat(filepath.Join(folder, network.File)); err != nil {
			testenv.Missing(tb, "weights are absent (.ci/run install gets them): %v", err)
		}
	}
	Runtime(tb)
	tb.Setenv(weights.Variable, folder)
	return folder
}

// Reference is what kornia's ALIKED and LightGlue find in two photos.
type Reference struct {
	Keypoints [2][][2]float32
	Matches   [][2]int
}

// Kornia runs reference.py, with the weights in a folder, on pairs of photos.
func Kornia(tb testing.TB, folder string, keypoints int, photos ...string) (pairs []Reference) {
	tb.Helper()
	output := python(tb, "kornia", append([]string{script(tb, "reference.py"), folder, strconv.Itoa(keypoints)}, photos...)...)
	if err := json.Unmarshal([]byte(output), &pairs); err != nil {
		tb.Fatal(err)
	}
	return pairs
}

// Exported returns a folder with the ONNX files that exported.py describes.
func Exported(tb testing.TB) string {
	tb.Helper()
	dir := tb.TempDir()
	python(tb, "onnx", script(tb, "exported.py"), dir)
	return dir
}

func script(tb testing.TB, name string) string {
	return filepath.Join(testenv.Root(tb), "internal", "testkit", "modeltest", name)
}

func python(tb testing.TB, module string, args ...string) string {
	tb.Helper()
	var complaints strings.Builder
	command := exec.Command(testenv.Python(tb, module), args...)
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		tb.Fatalf("python %v: %v\n%s", args, err, &complaints)
	}
	return strings.TrimSpace(string(output))
}
