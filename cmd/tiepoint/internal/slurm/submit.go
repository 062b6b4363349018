// Package slurm runs a chain of dependent job arrays through Slurm's commands.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

// Step is one job array. It starts when all tasks of the step before have succeeded.
type Step struct {
	Name  string
	Tasks int
	// Script is run by /bin/sh, with the task's number in SLURM_ARRAY_TASK_ID.
	Script string
}

// Chain is a sequence of steps.
type Chain struct {
	// Tag ends the name of each job. A chain waits for earlier ones with its tag.
	Tag string
	// Dir is where the tasks run and leave their logs.
	Dir string
	// Options go to each sbatch.
	Options []string
	Steps   []Step
}

// Job is a step that has been submitted.
type Job struct {
	Step
	ID string
}

// Installed reports a missing command of Slurm.
func Installed() error {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("%s is not on the PATH: submit from a login node of a Slurm cluster, or use 'tiepoint run'", name)
		}
	}
	return nil
}

func (c Chain) jobName(step Step) string { return "tiepoint-" + step.Name + "-" + c.Tag }

// sbatchArgs puts the user's options first, so that they cannot undo the chain.
func (c Chain) sbatchArgs(step Step) []string {
	return append(slices.Clone(c.Options),
		"--parsable",
		"--job-name="+c.jobName(step),
		"--array=0-"+strconv.Itoa(step.Tasks-1),
		"--chdir="+c.Dir,
		// Slurm expands % in the whole path, even in the folder of a relative one.
		"--output="+filepath.Join(strings.ReplaceAll(c.Dir, "%", "%%"), step.Name+"-%A_%a.log"),
		"--kill-on-invalid-dep=yes")
}

// Log is the file that gets what a task prints.
func (c Chain) Log(job Job, task int) string {
	return filepath.Join(c.Dir, job.Name+"-"+job.task(task)+".log")
}

func (j Job) task(i int) string { return fmt.Sprintf("%s_%d", j.ID, i) }

func (s Step) file() string { return "#!/bin/sh\n" + s.Script + "\n" }

// Script returns shell commands that submit the chain.
func (c Chain) Script() string {
	var script strings.Builder
	for i, step := range c.Steps {
		dependency := ""
		if i > 0 {
			dependency = ` --dependency="afterok:${job%%;*}"`
		}
		// A fixed end mark could be a line of some odd path.
		end := fmt.Sprintf("END_%08X", crc32.ChecksumIEEE([]byte(step.Script)))
		fmt.Fprintf(&script, "\nsubmit() {\n%s%s <<'%s'\n%s%[3]s\n}\njob=$(submit)\necho \"Job $job: %[5]s\"\n",
			shell.Join(append([]string{"sbatch"}, c.sbatchArgs(step)...)...), dependency, end, step.file(), step.Name)
	}
	return script.String()
}

// Submit queues every step or none. It also returns the earlier jobs that the
// first step waits for.
func (c Chain) Submit(ctx context.Context) (jobs []Job, earlier []string, err error) {
	if earlier, err = c.unfinished(ctx); err != nil {
		return nil, nil, err
	}
	var dependency []string
	if len(earlier) > 0 {
		dependency = []string{"--dependency=afterany:" + strings.Join(earlier, ":")}
	}
	for _, step := range c.Steps {
		answer, err := command(ctx, step.file(), "sbatch", append(c.sbatchArgs(step), dependency...)...)
		if err != nil {
			return nil, nil, errors.Join(err, cancel(context.WithoutCancel(ctx), jobs))
		}
		// Some sites print notices first, and federations add ";cluster".
		id, _, _ := strings.Cut(answer[strings.LastIndexByte(answer, '\n')+1:], ";")
		jobs = append(jobs, Job{step, id})
		dependency = []string{"--dependency=afterok:" + id}
	}
	return jobs, earlier, nil
}

func (c Chain) nameFilter() string {
	names := make([]string, len(c.Steps))
	for i, step := range c.Steps {
		names[i] = c.jobName(step)
	}
	return "--name=" + strings.Join(names, ",")
}

func (c Chain) unfinished(ctx context.Context) ([]string, error) {
	answer, err := command(ctx, "", "squeue", "--noheader", "--format=%F", c.nameFilter())
	return slices.Compact(slices.Sorted(strings.FieldsSeq(answer))), err
}

func cancel(ctx context.Context, jobs []Job) error {
	if len(jobs) == 0 {
		return nil
	}
	ids := make([]string, len(jobs))
	for i, job := range jobs {
		ids[i] = job.ID
	}
	_, err := command(ctx, "", "scancel", ids...)
	return err
}

func command(ctx context.Context, input, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaint
	answer, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, bytes.TrimSpace(complaint.Bytes()))
	}
	return strings.TrimSpace(string(answer)), nil
}
