package mapper

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
)

const (
	programVariable = "TIEPOINT_COLMAP"
	// probeTime bounds the wait for a program's version. Cluster file systems are slow to load one.
	probeTime = time.Minute

	installAdvice = "pip install pycolmap is the easiest way to COLMAP 4 (or apt install colmap, brew install colmap)"
)

// Backend is a COLMAP that the user has installed.
type Backend struct {
	// Path is that of the program: colmap, or a Python that has pycolmap.
	Path   string
	Python bool
	// version is major, minor and patch.
	version []int
}

func (b Backend) String() string {
	name := "COLMAP"
	if b.Python {
		name = "pycolmap"
	}
	return fmt.Sprintf("%s %d.%d", name, b.version[0], b.version[1])
}

func (b Backend) atLeast(major, minor int) bool {
	return slices.Compare(b.version, []int{major, minor, 0}) >= 0
}

// HasGlobalMapper reports whether it can do [Global].
func (b Backend) HasGlobalMapper() bool { return b.atLeast(4, 0) }

// MapsSpheres reports whether it knows the camera model EQUIRECTANGULAR.
func (b Backend) MapsSpheres() bool { return b.atLeast(4, 1) }

// checkCameras refuses a model that would make COLMAP abort.
func (b Backend) checkCameras(cameras map[int]colmap.Camera) error {
	for _, id := range slices.Sorted(maps.Keys(cameras)) {
		switch model := camera.Model(cameras[id].Model); {
		case model == camera.Equirectangular && !b.MapsSpheres():
			return fmt.Errorf("the database has 360° photos, which %v cannot map: repeat the run with --set camera.spheres=cut, which matches nothing again; or %s",
				b, installAdvice)
		case model == camera.EUCM && !b.atLeast(4, 1), model >= camera.SimpleDivision && !b.atLeast(4, 0),
			model >= camera.RadTanThinPrismFisheye && !b.atLeast(3, 11):
			return fmt.Errorf("%v does not know the camera model %v: repeat the run with another camera.model; or %s", b, model, installAdvice)
		}
	}
	return nil
}

// Find returns the COLMAP that TIEPOINT_COLMAP names, or else the newer of the
// colmap and the pycolmap on the PATH.
func Find(ctx context.Context) (Backend, error) {
	if chosen := os.Getenv(programVariable); chosen != "" {
		path, err := exec.LookPath(chosen)
		if err != nil {
			return Backend{}, fmt.Errorf("%s does not name a program: %w", programVariable, err)
		}
		backend, ok := probeColmap(ctx, path)
		if !ok {
			backend, ok = probePython(ctx, path)
		}
		if !ok {
			return Backend{}, fmt.Errorf("%s names %s, which is neither COLMAP nor a Python that has pycolmap 3.10 or later: %s",
				programVariable, path, installAdvice)
		}
		return backend, nil
	}
	var newest Backend
	if path, err := exec.LookPath("colmap"); err == nil {
		newest, _ = probeColmap(ctx, path)
	}
	for _, name := range []string{"python3", "python"} {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		if backend, ok := probePython(ctx, path); ok {
			if slices.Compare(backend.version, newest.version) > 0 {
				newest = backend
			}
			break
		}
	}
	if newest.Path == "" {
		return Backend{}, fmt.Errorf("COLMAP is not on the PATH, nor a Python that has pycolmap: %s; or set %s to either",
			installAdvice, programVariable)
	}
	return newest, nil
}

var versionPattern = regexp.MustCompile(`(?m)^(?:COLMAP|pycolmap) (\d+)\.(\d+)(?:\.(\d+))?`)

func probeColmap(ctx context.Context, path string) (Backend, bool) {
	return probe(ctx, Backend{Path: path}, "-h")
}

// probePython reads the version from the name of pip's folder, since importing
// the module takes twenty times as long.
func probePython(ctx context.Context, path string) (Backend, bool) {
	const script = `
import os, sys
sys.path = [p for p in sys.path if p]
from importlib.util import find_spec
site = os.path.dirname(os.path.dirname(find_spec("pycolmap").origin))
found = [n.split("-")[1] for n in os.listdir(site) if n.startswith("pycolmap") and n.endswith(".dist-info")]
print("pycolmap", found[0] if len(found) == 1 else __import__("pycolmap").__version__)`
	backend, ok := probe(ctx, Backend{Path: path, Python: true}, "-c", script)
	// Before 3.10, pycolmap had other options and version numbers of its own.
	return backend, ok && backend.atLeast(3, 10)
}

func probe(ctx context.Context, backend Backend, args ...string) (Backend, bool) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	var err error
	if backend.Path, err = filepath.Abs(backend.Path); err != nil {
		return Backend{}, false
	}
	printed, _ := backend.command(ctx, args...).CombinedOutput()
	parts := versionPattern.FindSubmatch(bytes.TrimSpace(printed))
	if parts == nil {
		return Backend{}, false
	}
	for _, part := range parts[1:] {
		number, _ := strconv.Atoi(string(part))
		backend.version = append(backend.version, number)
	}
	return backend, true
}

func (b Backend) command(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, b.Path, args...)
	// Builds with a user interface would otherwise ask for a display, and a
	// BLAS with threads of its own slows down the small systems of a bundle.
	command.Env = append([]string{"OPENBLAS_NUM_THREADS=1"}, append(os.Environ(), "QT_QPA_PLATFORM=offscreen")...)
	// A wrapper script may leave a child that holds the pipes.
	command.WaitDelay = time.Second
	return command
}
