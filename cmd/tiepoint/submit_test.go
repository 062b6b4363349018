//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// freePorts returns the first of three in a row.
func freePorts(t *testing.T) int {
	t.Helper()
	free := 0
	for port := 20000 + os.Getpid()%1000*10; port < 32000; port++ {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			free = 0
			continue
		}
		dbtest.Must(t, listener.Close())
		if free++; free == 3 {
			return port - 2
		}
	}
	t.Fatal("no free ports")
	return 0
}

func startSlurm(t *testing.T, settings ...string) {
	t.Helper()
	t.Setenv("LOCAL_SLURM_SETTINGS", strings.Join(settings, "\n"))
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	for _, name := range []string{"slurmctld", "slurmd", "munged", "sbatch"} {
		testenv.Program(t, name)
	}
	// The names of sockets in t.TempDir would be too long.
	dir, err := os.MkdirTemp("/tmp", "slurm")
	dbtest.Must(t, err)
	script := filepath.Join(testenv.Root(t), "scripts", "local-slurm")
	t.Setenv("LOCAL_SLURM_PORT", fmt.Sprint(freePorts(t)))
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	t.Cleanup(func() {
		finish(t, exec.Command(script, "stop", dir), 0)
		dbtest.Must(t, os.RemoveAll(dir))
	})
	finish(t, exec.Command(script, "start", dir), 0)
}

func TestSlurm(t *testing.T) {
	startSlurm(t, "MaxArraySize=2")
	const odd = `it's "odd" $HOME 100%j`
	images, want := renderedJob(t, odd, 6)
	slurmSays := func(name string, args ...string) string {
		answer, _ := finish(t, exec.Command(name, args...), 0)
		return strings.TrimSpace(answer)
	}

	t.Run("a task is killed", func(t *testing.T) {
		out := filepath.Join(t.TempDir(), odd)
		args := quickly("submit", images, "-o", out, "--shards", "3", "--wait", "--partition", "local", "--time", "5", "--mem", "1G")
		first := process(t, args...)
		first.Env = append(first.Env, dieIfGiven+"=--phase match --threads 1 --shard 1/3")
		if _, messages := finish(t, first, exitFailed); !strings.Contains(messages, "phase match did not succeed; task 1 ended as FAILED") {
			t.Fatal(messages)
		}
		if got := slurmSays("squeue", "-h", "-t", "all", "-o", "%P %l %m"); !strings.HasPrefix(got, "local 5:00 1G") {
			t.Errorf("the options arrived as %q", got)
		}
		if nodes := slurmSays("squeue", "-h", "-t", "all", "-o", "%N"); !strings.Contains(nodes, "node1") || !strings.Contains(nodes, "node2") {
			t.Errorf("ran on %q", nodes)
		}
		if states := slurmSays("squeue", "-h", "-t", "all", "-o", "%j %T"); !regexp.MustCompile(`merge\S* CANCELLED`).MatchString(states) {
			t.Errorf("the last phase was not stopped:\n%s", states)
		}

		if counts, _ := finish(t, process(t, args...), exitDone); !strings.Contains(counts, "15 matched") {
			t.Errorf("the phases together should match each pair once: %s", counts)
		}
		dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	})

	t.Run("the dry run's script works", func(t *testing.T) {
		out := filepath.Join(t.TempDir(), odd)
		script, _ := finish(t, process(t, quickly("submit", images, "-o", out, "--dry-run")...), exitDone)
		if _, err := os.Stat(out); err == nil {
			t.Error("the dry run wrote something")
		}
		shell := exec.Command("sh", "-c", script)
		shell.Env = append(os.Environ(), beProgram+"=1")
		finish(t, shell, 0)
		waitFor(t, "the queue to empty", func() bool { return slurmSays("squeue", "-h") == "" })
		dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	})

	t.Run("a refusal is passed on", func(t *testing.T) {
		_, messages := finish(t, process(t, quickly("submit", images, "-o", t.TempDir(), "-p", "nowhere")...), exitFailed)
		if !strings.Contains(messages, "nowhere") {
			t.Errorf("got %s", messages)
		}
	})
}

// Slurm forgets these jobs at once, and the user's squeue would show none of them.
func TestSlurmThatShowsLittle(t *testing.T) {
	startSlurm(t, "MinJobAge=2", "MaxArraySize=0")
	images, want := renderedJob(t, "photos", 3)
	out := t.TempDir()
	submit := process(t, quickly("submit", images, "-o", out, "--shards", "2", "--wait", "-p", "hidden")...)
	submit.Env = append(submit.Env, "SQUEUE_PARTITION=local", "SQUEUE_STATES=SUSPENDED", "SQUEUE_FORMAT2=name")
	said, err := submit.StderrPipe()
	dbtest.Must(t, errors.Join(err, submit.Start()))
	lines := bufio.NewScanner(said)
	for lines.Scan() && !strings.HasPrefix(lines.Text(), "Logs are in") {
	}
	// A long run looks at the queue seldom. This one does not until all is forgotten.
	dbtest.Must(t, submit.Process.Signal(syscall.SIGSTOP))
	t.Cleanup(func() { _ = submit.Process.Kill() })
	waitFor(t, "Slurm to forget the jobs", func() bool {
		time.Sleep(200 * time.Millisecond)
		shown, _ := finish(t, exec.Command("squeue", "-h", "--all", "-t", "all"), 0)
		return shown == ""
	})
	dbtest.Must(t, submit.Process.Signal(syscall.SIGCONT))
	rest, _ := io.ReadAll(said)
	if err := submit.Wait(); err != nil {
		t.Fatalf("%v: %s", err, rest)
	}
	dbtest.RequireSame(t, filepath.Join(out, "database.db"), want)
	log, err := os.ReadFile(filepath.Join(filepath.Dir(os.Getenv("SLURM_CONF")), "slurmctld.log"))
	if dbtest.Must(t, err); strings.Contains(string(log), "REQUEST_KILL_JOB") {
		t.Errorf("a job was cancelled:\n%s", log)
	}
}
