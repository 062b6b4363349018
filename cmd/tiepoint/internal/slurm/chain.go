// Package slurm runs a chain of dependent job arrays through Slurm's commands.
package slurm

import (
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

// Step is a set of tasks. It starts when all of the step before have succeeded.
type Step struct {
	Name  string
	Tasks int
	// Command is run by /bin/sh, with the task's number in $task.
	Command string
}

// Chain is a sequence of steps.
type Chain struct {
	// Tag ends the name of each job. A chain waits for earlier ones with its tag.
	Tag string
	// Nonce tells this chain's files from those of earlier ones. Job IDs cannot:
	// they repeat between clusters.
	Nonce string
	// Dir is where the tasks run and leave their logs.
	Dir string
	// Options go to each sbatch.
	Options []string
	// ArrayLimit is the most tasks in one array, or 0 where there are no arrays.
	ArrayLimit int
	Steps      []Step
}

// Job is the part of a step that one sbatch submits.
type Job struct {
	Step Step
	// First and Count give its share of the step's tasks.
	First, Count int
	// ID and Cluster are set once it is submitted. Cluster is empty for the local one.
	ID, Cluster string
}

func (c Chain) split(step Step) (jobs []Job) {
	size := max(1, c.ArrayLimit)
	for first := 0; first < step.Tasks; first += size {
		jobs = append(jobs, Job{Step: step, First: first, Count: min(size, step.Tasks-first)})
	}
	return jobs
}

func (c Chain) jobName(step Step) string { return "tiepoint-" + step.Name + "-" + c.Tag }

// sbatchArgs puts the user's options first, so that they cannot undo the chain.
func (c Chain) sbatchArgs(job Job) []string {
	args, log := append(slices.Clone(c.Options), "--parsable", "--job-name="+c.jobName(job.Step)), "-%j_0.log"
	if c.ArrayLimit > 0 {
		args, log = append(args, "--array=0-"+strconv.Itoa(job.Count-1)), "-%A_%a.log"
	}
	return append(args, "--chdir="+c.Dir,
		// Slurm expands % in the whole path, even in the folder of a relative one.
		"--output="+filepath.Join(strings.ReplaceAll(c.Dir, "%", "%%"), job.Step.Name+log),
		"--kill-on-invalid-dep=yes")
}

// Log is the file that gets what one of a job's tasks prints.
func (c Chain) Log(job Job, index int) string {
	return filepath.Join(c.Dir, fmt.Sprintf("%s-%s_%d.log", job.Step.Name, job.ID, index))
}

// exitDir gets an empty file from each task that ends, named STEP.TASK.CODE.
// Slurm forgets a job after MinJobAge, which may be two seconds.
func (c Chain) exitDir() string { return filepath.Join(c.Dir, "exits-"+c.Nonce) }

func (c Chain) batchScript(job Job) string {
	task := strconv.Itoa(job.First)
	if c.ArrayLimit > 0 {
		task = "$((" + task + " + SLURM_ARRAY_TASK_ID))"
	}
	// The trap lets the shell outlive a time limit, and a task that is requeued
	// must not keep the code of its last try.
	return fmt.Sprintf(`#!/bin/sh
task=%s exits=%s
trap : TERM
mkdir -p "$exits" && rm -f "$exits/%[3]s.$task".*
%[4]s
code=$?
touch "$exits/%[3]s.$task.$code"
exit $code
`, task, shell.POSIX(c.exitDir()), job.Step.Name, job.Step.Command)
}

// Script returns shell commands that submit the chain.
func (c Chain) Script() string {
	var script strings.Builder
	script.WriteString("\ncluster= queued=\n")
	for _, step := range c.Steps {
		script.WriteString("\nafter=$queued queued=\n")
		for _, job := range c.split(step) {
			// A fixed end mark could be a line of some odd path.
			body := c.batchScript(job)
			fmt.Fprintf(&script, `submit() {
%s ${cluster:+"--clusters=$cluster"} ${after:+"--dependency=afterok$after"} <<'END_%08X'
%sEND_%08[2]X
}
job=$(submit)
job=$(echo "$job" | tail -n 1)
echo "Job $job: %[4]s"
queued=$queued:${job%%%%;*}
case $job in *\;*) cluster=${job#*;} ;; esac
`, shell.POSIX(append([]string{"sbatch"}, c.sbatchArgs(job)...)...), crc32.ChecksumIEEE([]byte(body)), body, step.Name)
		}
	}
	return script.String()
}
