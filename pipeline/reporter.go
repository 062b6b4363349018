package pipeline

import (
	"fmt"
	"sync"
)

// reporter passes progress on, one call at a time, if anyone is listening.
type reporter struct {
	mutex    sync.Mutex
	listener Progress
}

func (r *reporter) tell(call func(Progress)) {
	if r.listener != nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		call(r.listener)
	}
}

func (r *reporter) start(task string, steps int) { r.tell(func(p Progress) { p.Start(task, steps) }) }

func (r *reporter) step() { r.tell(Progress.Step) }

func (r *reporter) notef(format string, args ...any) {
	r.tell(func(p Progress) { p.Note(fmt.Sprintf(format, args...)) })
}
