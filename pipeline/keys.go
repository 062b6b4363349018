package pipeline

import (
	"cmp"
	"crypto/rand"
	"reflect"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// Raise one of these when a change to its stages changes their results, so that
// stored results are not mixed with new ones.
const (
	extractionRevision = 1
	matchingRevision   = 1
	geometryRevision   = 2
)

// settings returns a section's options by their keys. It leaves out those that
// are zero, so that an option added in a later release keeps stored results valid.
func settings(section any) map[string]any {
	options := map[string]any{}
	for field, value := range reflect.ValueOf(section).Fields() {
		if !value.IsZero() {
			options[field.Tag.Get("key")] = value.Interface()
		}
	}
	return options
}

// makeKeys takes the stages as they were before the user customised them.
func (e *engine) makeKeys(configured Stages) {
	revision := cmp.Or(e.Revision, rand.Text())
	custom := func(stages func(Stages) []any) string {
		if reflect.DeepEqual(stages(e.Stages), stages(configured)) {
			return ""
		}
		return revision
	}
	c := e.config
	// Files count by their content, and the fine pass has a key of its own.
	detect, describe := c.Detect, c.Describe
	detect.CoarseToFine, detect.FineKeypoints, describe.Model = false, 0, ""
	e.extractionKey = store.NewKey(extractionRevision, settings(detect), settings(c.Shape), c.Orient.Method, settings(describe),
		c.Runtime.Provider, e.networks.digests(),
		custom(func(s Stages) []any { return []any{s.Detector, s.Shaper, s.Orienter, s.Describer} }))

	var filters []map[string]any
	for _, filter := range c.Filter {
		filters = append(filters, settings(filter))
	}
	e.matchingKey = store.NewKey(matchingRevision, settings(c.Orient), settings(c.Match), filters,
		custom(func(s Stages) []any { return []any{s.Matcher, s.Filters} }))
	e.geometryKey = store.NewKey(geometryRevision, settings(c.Geometry), c.Seed,
		custom(func(s Stages) []any { return []any{s.Estimator} }))
}

// extractionSettings and planSettings let a phase see that the one before it
// was given the same configuration.
func extractionSettings(c *configs.Config) store.Key {
	return store.NewKey(extractionRevision, c.Masks, settings(c.Detect), settings(c.Shape), c.Orient.Method, settings(c.Describe))
}

func planSettings(c *configs.Config) store.Key {
	return store.NewKey(extractionSettings(c), settings(c.Pairs))
}
