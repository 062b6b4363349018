package slurm

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Installed reports a missing command of Slurm.
func Installed() error {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("%s is not on the PATH: submit from a login node of a Slurm cluster, or use 'tiepoint run'", name)
		}
	}
	return nil
}

// command runs one of Slurm's commands on a cluster, or on the default one.
func command(ctx context.Context, cluster, input, name string, args ...string) (string, error) {
	if cluster != "" {
		args = append(slices.Clone(args), "--clusters="+cluster)
	}
	cmd := exec.CommandContext(ctx, name, args...)
	// These hold the filters and formats that the user likes at the terminal.
	if name != "sbatch" {
		cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
			return strings.HasPrefix(entry, strings.ToUpper(name)+"_") || strings.HasPrefix(entry, "SLURM_CLUSTERS=")
		})
	}
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaint
	answer, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, bytes.TrimSpace(complaint.Bytes()))
	}
	return strings.TrimSpace(string(answer)), nil
}

var clustersOption = regexp.MustCompile(`(?:^|\x00)(?:-M\x00?|--clusters?[=\x00])([^\x00]+)`)

// candidates returns the clusters among which sbatch will choose, as far as it
// can be told beforehand. The local one is "".
func (c Chain) candidates() []string {
	list := cmp.Or(os.Getenv("SLURM_CLUSTERS"), os.Getenv("SBATCH_CLUSTERS"))
	for _, option := range clustersOption.FindAllStringSubmatch(strings.Join(c.Options, "\x00"), -1) {
		list = option[1]
	}
	if list == "all" {
		return nil
	}
	return strings.Split(list, ",")
}

var arraySetting = regexp.MustCompile(`(?m)(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)`)

// FindArrayLimit returns the most tasks that any cluster of the chain takes in
// one array. Where Slurm does not say, that is its default.
func (c Chain) FindArrayLimit(ctx context.Context) int {
	const slurmDefault = 1001
	var limits []int
	for _, cluster := range c.candidates() {
		settings, _ := command(ctx, cluster, "", "scontrol", "show", "config")
		for _, setting := range arraySetting.FindAllStringSubmatch(settings, -1) {
			if limit, err := strconv.Atoi(setting[1]); err == nil {
				limits = append(limits, limit)
			}
		}
	}
	if limits == nil {
		return slurmDefault
	}
	return slices.Min(limits)
}

// queued is a task as squeue shows it.
type queued struct {
	id    string
	index int
	state string
}

// queue lists the tasks with the chain's tag, in hidden partitions too.
func (c Chain) queue(ctx context.Context, cluster string) (tasks []queued, err error) {
	names := make([]string, len(c.Steps))
	for i, step := range c.Steps {
		names[i] = c.jobName(step)
	}
	answer, err := command(ctx, cluster, "", "squeue",
		"--noheader", "--all", "--array", "--states=all", "--format=%F %K %T", "--name="+strings.Join(names, ","))
	for line := range strings.Lines(answer) {
		if fields := strings.Fields(line); len(fields) == 3 {
			index, _ := strconv.Atoi(fields[1]) // "N/A" outside an array.
			tasks = append(tasks, queued{fields[0], index, fields[2]})
		}
	}
	return tasks, err
}

// cancel stops jobs of one chain, which are all on one cluster.
func cancel(ctx context.Context, jobs []Job) error {
	if len(jobs) == 0 {
		return nil
	}
	_, err := command(ctx, jobs[0].Cluster, "", "scancel", ids(jobs)...)
	return err
}

func ids(jobs []Job) []string {
	list := make([]string, len(jobs))
	for i, job := range jobs {
		list[i] = job.ID
	}
	return list
}
