//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// requireWholeOrAbsent checks that no half-written database is in view.
func requireWholeOrAbsent(t *testing.T, out, want string) {
	t.Helper()
	if _, err := os.Stat(filepath.Join(out, "database.db")); err == nil {
		dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	}
}

func TestKilledAtRandomMomentsEndsTheSame(t *testing.T) {
	images, want := renderedJob(t, "photos", 6)
	started := time.Now()
	finish(t, process(t, quickly("run", images, "-o", t.TempDir())...), exitDone)
	span := time.Since(started)

	random := rand.New(rand.NewPCG(1, 2))
	for kills := 0; kills < 20; {
		out := t.TempDir()
		args := quickly("run", images, "-o", out)
		// Each kill comes a part of the way, so that they spread over all phases.
		for ; kills < 20; kills++ {
			command := process(t, args...)
			dbtest.Must(t, command.Start())
			timer := time.AfterFunc(time.Duration(random.Float64()*float64(span)/2), func() { _ = command.Process.Kill() })
			err := command.Wait()
			timer.Stop()
			requireWholeOrAbsent(t, out, want)
			if err == nil {
				break
			} else if command.ProcessState.Exited() {
				t.Fatalf("a resumed run failed: %v", err)
			}
		}
		finish(t, process(t, args...), exitDone)
		dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	}
}

// A limit on the size of files fails writes part way, as a full disk does, and needs no privileges.
func TestFailedWritesLoseNothing(t *testing.T) {
	images, want := renderedJob(t, "photos", 4)
	out := t.TempDir()
	args := quickly("run", images, "-o", out)
	stopAt := func(blocks int, what string) {
		t.Helper()
		program := process(t, args...)
		limited := exec.Command(testenv.Program(t, "sh"), append([]string{"-c", fmt.Sprintf(`ulimit -f %d; exec "$@"`, blocks), "sh"}, program.Args...)...)
		limited.Env = program.Env
		if _, messages := finish(t, limited, exitFailed); !strings.Contains(messages, what) {
			t.Errorf("no %q in:\n%s", what, messages)
		}
		requireWholeOrAbsent(t, out, want)
	}
	stopAt(16, "features")
	finish(t, process(t, append(args, "--phase", "extract")...), exitDone)
	stopAt(16, "cannot store matches")
	stopAt(128, "database.db")
	finish(t, process(t, args...), exitDone)
	stopAt(128, "database.db")
	dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
}

// waitFor polls until a condition holds.
func waitFor(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func TestCtrlCKeepsFinishedWork(t *testing.T) {
	images, want := renderedJob(t, "photos", 6)
	out := t.TempDir()
	args := quickly("run", images, "-o", out, "--threads", "1")
	command := process(t, args...)
	var messages strings.Builder
	command.Stderr = &messages
	dbtest.Must(t, command.Start())
	waitFor(t, "the first photo", func() bool {
		finished, _ := filepath.Glob(filepath.Join(out, "*", "features", "*", strings.Repeat("?", 32)))
		return len(finished) > 0
	})
	dbtest.Must(t, command.Process.Signal(os.Interrupt))
	if _ = command.Wait(); command.ProcessState.ExitCode() != exitFailed || !strings.Contains(messages.String(), "interrupted") {
		t.Fatalf("%v: %s", command.ProcessState, &messages)
	}
	if counts, _ := finish(t, process(t, args...), exitDone); strings.Contains(counts, "6 extracted") {
		t.Errorf("nothing was kept: %s", counts)
	}
	dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
}
