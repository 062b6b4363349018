// Package modeltest prepares tests that run networks, so that they never download.
package modeltest

import (
	"os/exec"
	"path/filepath"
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
	python(tb, "kornia", filepath.Join(testenv.Root(tb), "internal", "testkit", "modeltest", "seeded.py"), dir)
	return dir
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
