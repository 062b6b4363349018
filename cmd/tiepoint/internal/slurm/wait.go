package slurm

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Progress is told of each task that succeeds.
type Progress interface {
	Start(step string, tasks int)
	Step()
}

const (
	completed = "COMPLETED"
	// Polling slows down to spare the controller, but stays well within the
	// five minutes for which Slurm remembers a finished job.
	firstPause, longestPause = 500 * time.Millisecond, 20 * time.Second
	maxFailedPolls           = 10
)

var endStates = []string{
	completed, "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL", "DEADLINE", "PREEMPTED", forgotten,
}

// forgotten is the state of a task that has left the queue unseen, as one does
// that is cancelled before it starts.
const forgotten = "CANCELLED or lost"

// Wait follows the jobs to their end. If a task fails, it lets the others of
// its step finish, cancels the later steps and names the task's log.
func (c Chain) Wait(ctx context.Context, jobs []Job, progress Progress) error {
	queue := watcher{chain: c, started: time.Now(), states: map[string]string{}}
	for i, job := range jobs {
		progress.Start(job.Name, job.Tasks)
		for counted := 0; ; {
			succeeded, failed := queue.outcome(job)
			for ; counted < succeeded; counted++ {
				progress.Step()
			}
			if succeeded == job.Tasks {
				break
			}
			if succeeded+len(failed) == job.Tasks {
				_ = cancel(ctx, jobs[i+1:]) // Slurm does so too, in its own time
				return fmt.Errorf("%d of %d tasks of the phase %s did not succeed; task %d ended as %s (see %s). Submit again to redo only what is missing",
					len(failed), job.Tasks, job.Name, failed[0], queue.states[job.task(failed[0])], c.Log(job, failed[0]))
			}
			if err := queue.poll(ctx, jobs); err != nil {
				return err
			}
		}
	}
	return nil
}

// watcher keeps the last state seen of each task, named like "123_4".
type watcher struct {
	chain       Chain
	started     time.Time
	states      map[string]string
	failedPolls int
}

func (w *watcher) outcome(job Job) (succeeded int, failed []int) {
	for task := range job.Tasks {
		if state := w.states[job.task(task)]; state == completed {
			succeeded++
		} else if slices.Contains(endStates, state) {
			failed = append(failed, task)
		}
	}
	return succeeded, failed
}

func (w *watcher) poll(ctx context.Context, jobs []Job) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(min(max(firstPause, time.Since(w.started)/20), longestPause)):
	}
	answer, err := command(ctx, "", "squeue", "--noheader", "--array", "--states=all", "--format=%i %T", w.chain.nameFilter())
	if err != nil {
		// A busy controller times out now and then.
		if w.failedPolls++; w.failedPolls < maxFailedPolls {
			return nil
		}
		return err
	}
	w.failedPolls = 0
	seen := map[string]string{}
	for _, job := range jobs {
		for i := range job.Tasks {
			if task := job.task(i); !slices.Contains(endStates, w.states[task]) {
				seen[task] = forgotten
			}
		}
	}
	for line := range strings.Lines(answer) {
		task, state, _ := strings.Cut(strings.TrimSpace(line), " ")
		seen[task] = state
	}
	maps.Copy(w.states, seen)
	return nil
}
