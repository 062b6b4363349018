package mapper

import (
	"bytes"
	"regexp"
)

// Progress follows a job. Calls come one at a time.
type Progress interface {
	// Start begins a task of some number of steps, and ends the one before.
	Start(task string, steps int)
	Step()
	Note(text string)
}

type silent struct{}

func (silent) Start(string, int) {}
func (silent) Step()             {}
func (silent) Note(string)       {}

// globalSteps is the number of stages that the global mapper announces, and one for its end.
const globalSteps = 5

// milestones finds, in COLMAP's log, the photo being registered or the stage being started.
var milestones = regexp.MustCompile(`Registering image #\d+|Running (rotation averaging|track establishment|global positioning|iterative bundle adjustment)`)

// logFollower turns COLMAP's log into the steps of a task.
type logFollower struct {
	progress Progress
	left     int
	seen     map[string]bool
	line     []byte
}

func follow(progress Progress, task string, steps int) *logFollower {
	progress.Start(task, steps)
	return &logFollower{progress: progress, left: steps, seen: map[string]bool{}}
}

func (f *logFollower) Write(text []byte) (int, error) {
	f.line = append(f.line, text...)
	end := bytes.LastIndexByte(f.line, '\n') + 1
	for _, milestone := range milestones.FindAll(f.line[:end], -1) {
		if !f.seen[string(milestone)] && f.left > 1 {
			f.seen[string(milestone)] = true
			f.left--
			f.progress.Step()
		}
	}
	f.line = append(f.line[:0], f.line[end:]...)
	return len(text), nil
}

func (f *logFollower) finish() {
	for ; f.left > 0; f.left-- {
		f.progress.Step()
	}
}
