package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestColmapMapsARealScene(t *testing.T) {
	testenv.Program(t, "colmap")
	modeltest.Runtime(t)
	images, out := testenv.Shared(t, "data", "scenes", "fountain-P11", "images"), t.TempDir()
	database := filepath.Join(out, "database.db")
	args := []string{"run", images, "-o", out, "--set", "detect.max_keypoints=1500"}
	finish(t, process(t, args...), exitDone)
	untouched := filepath.Join(t.TempDir(), "untouched.db")
	content, err := os.ReadFile(database)
	dbtest.Must(t, err)
	dbtest.Must(t, os.WriteFile(untouched, content, 0o644))

	// COLMAP writes to a database when it opens it, and 4.x changes its tables.
	rerun := func(t *testing.T) {
		t.Helper()
		if counts, _ := finish(t, process(t, args...), exitDone); !strings.Contains(counts, "0 extracted, 11 reused") || !strings.Contains(counts, "0 matched, 55 reused") {
			t.Errorf("the rerun did work: %s", counts)
		}
		dbtest.RequireSame(t, database, untouched)
	}
	t.Run("colmap", func(t *testing.T) {
		if result, _ := finish(t, process(t, append(args, "--map")...), exitDone); !strings.Contains(result, "11 of 11 photos registered") {
			t.Error(result)
		}
		for _, name := range []string{"cameras.bin", "images.bin", "points3D.bin"} {
			_, err := os.Stat(filepath.Join(out, "sparse", "0", name))
			dbtest.Must(t, err)
		}
		rerun(t)
	})
	for _, mapper := range []string{"incremental_mapping", "global_mapping"} {
		t.Run(mapper, func(t *testing.T) {
			dbtest.Python(t, t.TempDir(), []string{"pycolmap"}, `
import sys, pycolmap
models = getattr(pycolmap, sys.argv[1])(sys.argv[2], sys.argv[3], ".")
assert [m.num_reg_images() for m in models.values()] == [11], models
assert models[0].compute_mean_reprojection_error() < 1.5, models[0].summary()`, mapper, database, images)
			rerun(t)
		})
	}
}

func TestMapKeepsModelsThatTheUserMade(t *testing.T) {
	images, out := t.TempDir(), t.TempDir()
	dbtest.Must(t, os.MkdirAll(filepath.Join(out, "sparse", "0"), 0o755))
	if _, messages := finish(t, process(t, "run", images, "-o", out, "--map"), exitUsage); !strings.Contains(messages, "--overwrite") {
		t.Error(messages)
	}
}
