package slurm

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Progress is told of each task that succeeds.
type Progress interface {
	Start(step string, tasks int)
	Step()
}

// Polling slows down to spare the controller.
const firstPause, longestPause = 500 * time.Millisecond, 20 * time.Second

// patience is how long a chain may show no sign of life. NFS can hide a new file
// for 60 s, and a busy controller times out now and then.
var patience = 3 * time.Minute

const completed = "COMPLETED"

// remedies has an entry for each state in which a task has failed.
var remedies = map[string]string{
	"TIMEOUT": " with a longer --time or more --shards", "OUT_OF_MEMORY": " with more --mem",
	"FAILED": "", "CANCELLED": "", "NODE_FAIL": "", "BOOT_FAIL": "", "DEADLINE": "", "PREEMPTED": "",
}

func hasEnded(state string) bool {
	_, failed := remedies[state]
	return failed || state == completed
}

// Wait follows the jobs to their end. If a task fails, it lets the others of its
// step finish, cancels the later steps and names the task's log. A task that is
// merely absent from the queue has not failed, and cancels nothing.
func (c Chain) Wait(ctx context.Context, jobs []Job, progress Progress) error {
	w := watcher{Chain: c, jobs: jobs, started: time.Now(), alive: time.Now(), ended: map[task]string{}}
	for _, step := range c.Steps {
		progress.Start(step.Name, step.Tasks)
		for counted := 0; ; {
			succeeded, failed, open := w.sort(step)
			for ; counted < succeeded; counted++ {
				progress.Step()
			}
			if succeeded == step.Tasks {
				break
			}
			// Tasks that have vanished are not waited for beside one that has failed.
			if len(failed) > 0 && w.queueErr == nil && !slices.ContainsFunc(open, func(t task) bool { return w.active[t] }) {
				return w.fail(ctx, step, failed)
			}
			// Slurm forgets a task that is cancelled while it waits, and drops the later steps.
			last := w.ended[task{c.Steps[len(c.Steps)-1].Name, 0}]
			if time.Since(w.alive) > patience || last == "CANCELLED" && len(w.active) == 0 && w.queueErr == nil {
				return w.giveUp(slices.Concat(open, failed)[0])
			}
			if err := w.poll(ctx); err != nil {
				return err
			}
		}
	}
	_ = os.RemoveAll(c.exitDir()) // Nothing else reads it.
	return nil
}

type task struct {
	step   string
	number int
}

// watcher joins what the queue shows with the exit codes that tasks have left.
type watcher struct {
	Chain
	jobs []Job
	// alive is when a task was last seen in the queue, or to end.
	started, alive time.Time
	// active holds the tasks that wait or run, and ended the states of others.
	active map[task]bool
	ended  map[task]string
	// queueErr is why the last look at the queue failed.
	queueErr error
}

func (w *watcher) sort(step Step) (succeeded int, failed, open []task) {
	for number := range step.Tasks {
		switch t := (task{step.Name, number}); w.ended[t] {
		case "":
			open = append(open, t)
		case completed:
			succeeded++
		default:
			failed = append(failed, t)
		}
	}
	return succeeded, failed, open
}

func (w *watcher) poll(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(min(max(firstPause, time.Since(w.started)/20), longestPause)):
	}
	known := len(w.ended)
	// In this order, a task that ends in between is still seen to run.
	w.readQueue(ctx)
	w.readExits()
	if len(w.active) > 0 || len(w.ended) > known {
		w.alive = time.Now()
	}
	return nil
}

func (w *watcher) readQueue(ctx context.Context) {
	var shown []queued
	shown, w.queueErr = w.queue(ctx, w.jobs[0].Cluster)
	w.active = map[task]bool{}
	byID := map[string]Job{}
	for _, job := range w.jobs {
		byID[job.ID] = job
	}
	for _, entry := range shown {
		job, ours := byID[entry.id]
		switch t := (task{job.Step.Name, job.First + entry.index}); {
		case !ours:
		case hasEnded(entry.state):
			w.ended[t] = entry.state
		default:
			w.active[t] = true
			delete(w.ended, t) // It may have been requeued.
		}
	}
}

func (w *watcher) readExits() {
	// Listing the folder gets past NFS's memory of names that were not there.
	files, _ := os.ReadDir(w.exitDir())
	for _, file := range files {
		parts := strings.Split(file.Name(), ".")
		if len(parts) != 3 {
			continue
		}
		number, err := strconv.Atoi(parts[1])
		switch t := (task{parts[0], number}); {
		case err != nil || w.active[t]:
		case parts[2] == "0":
			w.ended[t] = cmp.Or(w.ended[t], completed)
		case w.queueErr == nil: // Only the queue knows that it will not be tried again.
			w.ended[t] = cmp.Or(w.ended[t], "FAILED")
		}
	}
}

func (w *watcher) log(t task) string {
	i := slices.IndexFunc(w.jobs, func(job Job) bool { return job.Step.Name == t.step && t.number < job.First+job.Count })
	return w.Log(w.jobs[i], t.number-w.jobs[i].First)
}

func (w *watcher) fail(ctx context.Context, step Step, failed []task) error {
	later := w.jobs[slices.IndexFunc(w.jobs, func(job Job) bool { return job.Step.Name == step.Name })+len(w.split(step)):]
	_ = cancel(ctx, later) // Slurm does so too, in its own time.
	state := w.ended[failed[0]]
	return fmt.Errorf("%d of %d tasks of the phase %s did not succeed; task %d ended as %s (see %s). Submit again%s to redo only what is missing",
		len(failed), step.Tasks, step.Name, failed[0].number, state, w.log(failed[0]), remedies[state])
}

func (w *watcher) giveUp(t task) error {
	if w.queueErr != nil {
		return fmt.Errorf("cannot follow the jobs, which may well be running: %w; their logs are in %s", w.queueErr, w.Dir)
	}
	return fmt.Errorf("task %d of the phase %s has left no exit code, and none of the jobs is in the queue (see %s). "+
		"tiepoint has cancelled nothing. If the jobs are gone, submit again to redo only what is missing", t.number, t.step, w.log(t))
}
