package slurm

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Submit queues every step or none, all on one cluster. It also returns the
// earlier jobs that the first step waits for.
func (c Chain) Submit(ctx context.Context) (jobs []Job, earlier []string, err error) {
	cluster, earlier, err := c.unfinished(ctx)
	if err != nil {
		return nil, nil, err
	}
	var dependency []string
	if len(earlier) > 0 {
		dependency = []string{"--dependency=afterany:" + strings.Join(earlier, ":")}
	}
	for _, step := range c.Steps {
		first := len(jobs)
		for _, job := range c.split(step) {
			if job, err = c.sbatch(ctx, cluster, job, dependency); err != nil {
				return nil, nil, errors.Join(err, cancel(context.WithoutCancel(ctx), jobs))
			}
			// Dependencies do not reach from one cluster to another.
			jobs, cluster = append(jobs, job), job.Cluster
		}
		dependency = []string{"--dependency=afterok:" + strings.Join(ids(jobs[first:]), ":")}
	}
	return jobs, earlier, nil
}

// Some sites print notices around this line.
var sbatchAnswer = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)

func (c Chain) sbatch(ctx context.Context, cluster string, job Job, dependency []string) (Job, error) {
	answer, err := command(ctx, cluster, c.batchScript(job), "sbatch", append(c.sbatchArgs(job), dependency...)...)
	if err != nil {
		return job, err
	}
	lines := sbatchAnswer.FindAllStringSubmatch(answer, -1)
	if lines == nil {
		return job, fmt.Errorf("sbatch answered %q, which is no job ID: leave out options such as --test-only, and see squeue for what was queued", answer)
	}
	job.ID, job.Cluster = lines[len(lines)-1][1], lines[len(lines)-1][2]
	if job.Cluster == "" {
		job.Cluster = cluster
	}
	return job, nil
}

// unfinished returns the jobs of earlier chains with this tag, and their cluster.
func (c Chain) unfinished(ctx context.Context) (cluster string, jobs []string, err error) {
	for _, cluster := range c.candidates() {
		tasks, err := c.queue(ctx, cluster)
		if err != nil {
			return "", nil, err
		}
		for _, task := range tasks {
			if !hasEnded(task.state) {
				jobs = append(jobs, task.id)
			}
		}
		if jobs != nil {
			return cluster, slices.Compact(slices.Sorted(slices.Values(jobs))), nil
		}
	}
	return "", nil, nil
}
