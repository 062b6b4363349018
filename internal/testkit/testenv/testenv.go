// Package testenv finds the data and the outside programs that tests use. What
// is absent skips the test, or fails it when CI=true.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
)

// Missing skips the test with a reason, or fails it in CI.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Root returns the folder of the checkout.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	Missing(tb, "the test does not run inside a checkout")
	return ""
}

// Shared returns a path in the folder of test data beside the checkout.
func Shared(tb testing.TB, elem ...string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "test data is absent: %v", err)
	}
	return path
}

// Program returns the path of an installed program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "%s is not installed", name)
	}
	return path
}

// Python returns an interpreter that has the given modules: TIEPOINT_PYTHON,
// else the checkout's .venv, else python3.
func Python(tb testing.TB, modules ...string) string {
	tb.Helper()
	python := os.Getenv("TIEPOINT_PYTHON")
	if python == "" {
		python = filepath.Join(Root(tb), ".venv", "bin", "python")
		if _, err := os.Stat(python); err != nil {
			python = Program(tb, "python3")
		}
	}
	const probe = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	if err := exec.Command(python, append([]string{"-c", probe}, modules...)...).Run(); err != nil {
		Missing(tb, "%s lacks one of the modules %v: %v", python, modules, err)
	}
	return python
}

// EachPath runs a subtest on each kernel path that this machine has. The test
// must not be a parallel one.
func EachPath(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	for _, path := range cpu.Supported() {
		t.Run(path.String(), func(t *testing.T) {
			defer cpu.Use(path)()
			test(t)
		})
	}
}
