// Package stats counts a run's work, and the time in each of its stages.
package stats

import (
	"math"
	"sync"
	"time"
)

// The keys of Totals.Seconds.
const (
	Wall     = "wall"
	Read     = "read"
	Detect   = "detect"
	Shape    = "shape"
	Orient   = "orient"
	Describe = "describe"
	Pairs    = "pairs"
	Match    = "match"
	Filter   = "filter"
	Geometry = "geometry"
	Graph    = "graph"
	Rescue   = "rescue"
	Tracks   = "tracks"
	Database = "database"
	Report   = "report"
)

// Totals is the work of one process. Phases leave theirs for the last to add up.
type Totals struct {
	Extracted, Matched, Screened int
	// Retried counts the second tries.
	Retried int
	Seconds map[string]float64
}

// Counter collects totals from several workers.
type Counter struct {
	mutex sync.Mutex
	total Totals
	// whole, if set, counts in this one's place.
	whole *Counter
}

// NewCounter starts every stage at zero seconds.
func NewCounter() *Counter {
	seconds := map[string]float64{}
	for _, stage := range []string{Wall, Read, Detect, Shape, Orient, Describe, Pairs, Match, Filter, Geometry, Graph, Rescue, Tracks, Database, Report} {
		seconds[stage] = 0
	}
	return &Counter{total: Totals{Seconds: seconds}}
}

// OfRescue returns a counter for second tries. It books their time in any stage to [Rescue].
func (c *Counter) OfRescue() *Counter { return &Counter{whole: c} }

// Add counts more work.
func (c *Counter) Add(more Totals) {
	if c.whole != nil {
		rescue := Totals{Retried: more.Matched, Seconds: map[string]float64{}}
		for _, seconds := range more.Seconds {
			rescue.Seconds[Rescue] += seconds
		}
		c.whole.Add(rescue)
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.total.Extracted += more.Extracted
	c.total.Matched += more.Matched
	c.total.Retried += more.Retried
	c.total.Screened += more.Screened
	for stage, seconds := range more.Seconds {
		c.total.Seconds[stage] += seconds
	}
}

// Totals returns the work so far, with times rounded to milliseconds.
func (c *Counter) Totals() Totals {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	copied := c.total
	copied.Seconds = map[string]float64{}
	for stage, seconds := range c.total.Seconds {
		copied.Seconds[stage] = math.Round(seconds*1000) / 1000
	}
	return copied
}

// Stopwatch books the time of one worker to stages.
type Stopwatch struct {
	counter *Counter
	since   time.Time
}

// Stopwatch starts one.
func (c *Counter) Stopwatch() *Stopwatch { return &Stopwatch{c, time.Now()} }

// Lap books the time since the last lap.
func (s *Stopwatch) Lap(stage string) {
	now := time.Now()
	s.counter.Add(Totals{Seconds: map[string]float64{stage: now.Sub(s.since).Seconds()}})
	s.since = now
}
