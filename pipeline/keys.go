package pipeline

import (
	"cmp"
	"crypto/rand"
	"reflect"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
)

// Raise one of these when a change to its stages changes their results, so that
// stored results are not mixed with new ones.
const (
	extractionRevision = 1
	matchingRevision   = 1
	joiningRevision    = 2
	geometryRevision   = 6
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

// stageKeys each hash all settings that shape the results of those stages.
type stageKeys struct{ extraction, matching, geometry store.Key }

func newStageKeys(c *configs.Config, built *chain.Chain) (keys stageKeys) {
	revision := cmp.Or(built.Revision, rand.Text())
	custom := func(stages func(chain.Stages) []any) string {
		if reflect.DeepEqual(stages(built.Stages), stages(built.Configured)) {
			return ""
		}
		return revision
	}
	// Files count by their content, and each pass adds its own size and keypoints.
	detect, describe := c.Detect, c.Describe
	detect.CoarseToFine, detect.FineKeypoints, detect.PixelsPerKeypoint, detect.Model, describe.Model = false, 0, 0, "", ""
	keys.extraction = store.NewKey(extractionRevision, settings(detect), settings(c.Shape), c.Orient.Method, settings(describe),
		c.Runtime.Provider, built.Digests(),
		custom(func(s chain.Stages) []any { return []any{s.Detector, s.Shaper, s.Orienter, s.Describer, s.Extractor} }))

	var filters []map[string]any
	for _, filter := range c.Filter {
		filters = append(filters, settings(filter))
	}
	matcher := c.Match
	matcher.Model = built.MatcherDigest()
	keys.matching = store.NewKey(matchingRevision, settings(c.Orient), settings(matcher), filters,
		custom(func(s chain.Stages) []any { return []any{s.Matcher, s.Filters, s.ContextMatcher} }))
	keys.geometry = store.NewKey(geometryRevision, settings(chain.PairGeometry(c)), c.Seed,
		custom(func(s chain.Stages) []any { return []any{s.Estimator} }))
	return keys
}

// features returns the key of one pass over a photo.
func (k stageKeys) features(content store.Key, pass chain.Pass) store.Key {
	return store.NewKey(content, k.extraction, pass.MaxSize, pass.MaxKeypoints)
}

// extractionSettings and planSettings let a phase see that the one before it
// was given the same configuration.
func extractionSettings(c *configs.Config) store.Key {
	key := store.NewKey(extractionRevision, c.Masks, settings(c.Detect), settings(c.Shape), c.Orient.Method, settings(c.Describe))
	if isSphere(c.Camera, photo.Info{}) {
		return store.NewKey(key, "spheres")
	}
	return key
}

func planSettings(c *configs.Config) store.Key {
	key := store.NewKey(extractionSettings(c), settings(c.Pairs))
	if c.Camera.Rig != "" {
		return store.NewKey(key, c.Camera.Rig)
	}
	return key
}

func rescueSettings(c *configs.Config) store.Key {
	return store.NewKey(planSettings(c), settings(c.Rescue))
}
