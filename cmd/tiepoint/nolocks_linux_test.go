package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/nolocks"
)

func init() {
	if os.Getenv(beProgram) != "" {
		nolocks.Apply()
	}
}

func TestARunNeedsNoLocks(t *testing.T) {
	images, want := renderedJob(t, "photos", 3)
	for name := range nolocks.Errors {
		out := t.TempDir()
		run := process(t, quickly("run", images, "-o", out)...)
		run.Env = append(run.Env, nolocks.Variable+"="+name)
		if _, messages := finish(t, run, exitDone); !strings.Contains(messages, "Cannot lock") {
			t.Errorf("%s: no word of the missing lock in %q", name, messages)
		}
		dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	}
}
