//go:build unix

package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// fakeSlurm puts shell scripts in place of Slurm's commands, for what a cluster
// on one machine cannot show. It returns the calls made so far.
func fakeSlurm(t *testing.T, scripts map[string]string) (calls func() []string) {
	t.Helper()
	dir := t.TempDir()
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	t.Setenv("CALLS", filepath.Join(dir, "calls"))
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		script := "#!/bin/sh\necho " + name + ` "$@" >> "$CALLS"; job=$(grep -c ^sbatch "$CALLS")` + "\n" + scripts[name] + "\ntrue\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	return func() []string {
		text, _ := os.ReadFile(filepath.Join(dir, "calls"))
		return strings.Split(strings.TrimSpace(string(text)), "\n")
	}
}

type silent struct{}

func (silent) Start(string, int) {}
func (silent) Step()             {}

func twoSteps(t *testing.T, command string, options ...string) Chain {
	return Chain{Tag: "t", Nonce: "n", Dir: t.TempDir(), ArrayLimit: 10, Options: options, Steps: []Step{{"a", 1, command}, {"b", 1, "true"}}}
}

func submitAndWait(t *testing.T, c Chain) error {
	jobs, _, err := c.Submit(t.Context())
	if err != nil {
		return err
	}
	return c.Wait(t.Context(), jobs, silent{})
}

func cancels(calls []string) []string {
	return slices.DeleteFunc(calls, func(call string) bool { return !strings.HasPrefix(call, "scancel") })
}

const runAtOnce = `SLURM_ARRAY_TASK_ID=0 sh; `

func TestCommandsGoToTheJobsCluster(t *testing.T) {
	for name, c := range map[string]struct {
		sbatch, want string
	}{
		"a task fails":      {runAtOnce + `echo "Welcome"; echo "$job;other"`, "scancel 2 --clusters=other"},
		"a step is refused": {`[ $job = 1 ] || exit 1; echo "1;other"`, "scancel 1 --clusters=other"},
	} {
		calls := fakeSlurm(t, map[string]string{"sbatch": c.sbatch, "squeue": "echo CLUSTER: other"})
		if err := submitAndWait(t, twoSteps(t, "false", "--clusters=first,other")); err == nil || !slices.Equal(cancels(calls()), []string{c.want}) {
			t.Errorf("%s: got %v after %q", name, err, calls())
		}
		// Two looks for earlier jobs, and the sbatch that chooses.
		for _, call := range calls()[3:] {
			if !strings.HasSuffix(call, " --clusters=other") {
				t.Errorf("%s: called %s", name, call)
			}
		}
	}
}

func TestTheScriptStaysOnOneCluster(t *testing.T) {
	calls := fakeSlurm(t, map[string]string{"sbatch": `echo "$job;other"`})
	err := exec.Command("sh", "-ec", twoSteps(t, "true", "-M", "first,other").Script()).Run()
	if err != nil || !strings.HasSuffix(calls()[1], " --clusters=other --dependency=afterok:1") {
		t.Errorf("got %v after %q", err, calls())
	}
}

func TestClustersAreFoundHoweverGiven(t *testing.T) {
	t.Setenv("SLURM_CLUSTERS", "")
	t.Setenv("SBATCH_CLUSTERS", "env")
	for options, want := range map[string]string{
		"--qos=x": "env", "-Ma": "a", "-M a,b": "a b", "--clusters a": "a", "--cluster=a --clusters=b": "b", "--cluster-constraint=x": "env",
	} {
		if got := strings.Join(Chain{Options: strings.Fields(options)}.candidates(), " "); got != want {
			t.Errorf("%s: got %q", options, got)
		}
	}
}

func TestAbsenceCancelsNothing(t *testing.T) {
	defer func(usual time.Duration) { patience = usual }(patience)
	for name, c := range map[string]struct{ sbatch, squeue, want string }{
		"forgotten at once":   {runAtOnce + "echo $job", "", ""},
		"the controller dies": {runAtOnce + "echo $job", "[ $job = 0 ] || exit 1", ""},
		"lost":                {"echo $job", "", "cancelled nothing"},
	} {
		calls := fakeSlurm(t, map[string]string{"sbatch": c.sbatch, "squeue": c.squeue})
		if patience = time.Minute; c.want != "" {
			patience = firstPause / 2
		}
		err := submitAndWait(t, twoSteps(t, "true"))
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) || len(cancels(calls())) > 0 {
			t.Errorf("%s: got %v after %q", name, err, calls())
		}
	}
}

func TestARequeuedTaskHasNotFailed(t *testing.T) {
	calls := fakeSlurm(t, map[string]string{"sbatch": runAtOnce + "echo $job", "squeue": `
		case $(grep -c ^squeue "$CALLS") in 2) echo 1 0 PENDING ;; 3) echo 1 0 COMPLETED ;; esac`})
	if err := submitAndWait(t, twoSteps(t, "false")); err != nil {
		t.Errorf("got %v after %q", err, calls())
	}
}

func TestArrayLimit(t *testing.T) {
	for settings, want := range map[string]int{
		"": 1001, "MaxArraySize = 0": 0, "MaxArraySize    = 5000\nSchedulerParameters = a,max_array_tasks=300": 300,
	} {
		fakeSlurm(t, map[string]string{"scontrol": "echo '" + settings + "'"})
		if got := (Chain{}).FindArrayLimit(t.Context()); got != want {
			t.Errorf("%q: got %d", settings, got)
		}
	}
}
