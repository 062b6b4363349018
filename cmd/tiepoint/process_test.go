package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

const (
	// With this variable set, the test binary is the program.
	beProgram = "TIEPOINT_TEST_BE_PROGRAM"
	// The program is killed if its command line ends with this variable's value.
	dieIfGiven = "TIEPOINT_TEST_DIE_IF_GIVEN"
)

func TestMain(m *testing.M) {
	if os.Getenv(beProgram) != "" {
		if end := os.Getenv(dieIfGiven); end != "" && strings.HasSuffix(strings.Join(os.Args, " "), end) {
			self, _ := os.FindProcess(os.Getpid())
			_ = self.Kill()
		}
		main()
	}
	os.Exit(m.Run())
}

// process returns the program as a command of its own.
func process(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	dbtest.Must(t, err)
	command := exec.Command(self, args...)
	command.Env = append(os.Environ(), beProgram+"=1")
	return command
}

// finish runs a command and requires an exit code.
func finish(t *testing.T, command *exec.Cmd, wantCode int) (stdout, stderr string) {
	t.Helper()
	var out, messages strings.Builder
	command.Stdout, command.Stderr = &out, &messages
	if err := command.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	if code := command.ProcessState.ExitCode(); code != wantCode {
		t.Fatalf("%q: exit %d, want %d\n%s%s", command.Args[1:], code, wantCode, &out, &messages)
	}
	return out.String(), messages.String()
}

// quickly adds settings that need no networks and little time.
func quickly(args ...string) []string {
	return append(args, "--preset", "classic", "--set", "detect.max_keypoints=600")
}

// renderedJob returns a folder of photos, and the database of an undisturbed quick run.
func renderedJob(t *testing.T, folder string, photos int) (images, database string) {
	t.Helper()
	images, out := filepath.Join(t.TempDir(), folder), t.TempDir()
	dbtest.Must(t, synth.Orbit(1, photos, 320, 240).WriteImages(images))
	finish(t, process(t, quickly("run", images, "-o", out)...), exitDone)
	return images, filepath.Join(out, "database.db")
}
