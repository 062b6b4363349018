package eval

import (
	"context"
	"errors"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// A cost is the time that a part of the work took in the run that did all of it.
type cost struct {
	Seconds float64
	// Known is false if the part was begun and no run has done all of it.
	Known bool
}

// A part is work that the pipeline reuses as a whole.
type part struct {
	stages []string
	// note names the stored cost after the settings that the part depends on.
	note string
}

func partsOf(config *configs.Config) (extraction, matching, geometry part) {
	var none configs.Config
	c := config.Clone()
	note := func(name string) string { return "eval-" + name + "-" + store.NewKey(c).String() }
	geometry = part{[]string{"geometry"}, note("geometry")}
	c.Seed, c.Geometry = none.Seed, none.Geometry
	matching = part{[]string{"pairs", "match", "filter"}, note("matching")}
	c.Pairs, c.Match, c.Filter = none.Pairs, none.Match, none.Filter
	return part{[]string{"read", "detect", "shape", "orient", "describe"}, note("extraction")}, matching, geometry
}

// timedRun runs a job, and returns the seconds it would take with nothing to
// reuse: reused work counts as much as when it was done. If some was never
// timed as a whole, as after an interruption, the time is not known.
func timedRun(ctx context.Context, job pipeline.Job) (seconds float64, known bool, err error) {
	notes, err := store.Open(job.Out)
	if err != nil {
		return 0, false, err
	}
	extraction, matching, geometry := partsOf(job.Config)
	// The summary does not count reused geometry, so a first attempt leaves a mark.
	firstAttempt := errors.Is(notes.Note(geometry.note, new(cost)), store.ErrMissing)
	if firstAttempt {
		if err := notes.PutNote(geometry.note, cost{}); err != nil {
			return 0, false, err
		}
	}
	summary, err := pipeline.Run(ctx, job)
	if err != nil {
		return 0, false, err
	}

	seconds, known = summary.Seconds["database"], true
	add := func(p part, whole bool) error {
		var c cost
		if whole {
			c.Known = true
			for _, stage := range p.stages {
				c.Seconds += summary.Seconds[stage]
			}
			err = notes.PutNote(p.note, c)
		} else if err = notes.Note(p.note, &c); errors.Is(err, store.ErrMissing) {
			err = nil
		}
		seconds, known = seconds+c.Seconds, known && c.Known
		return err
	}
	freshPairs := summary.Pairs.Reused == 0
	err = errors.Join(add(extraction, summary.Images.Reused == 0), add(matching, freshPairs), add(geometry, freshPairs || firstAttempt))
	return seconds, known, err
}
