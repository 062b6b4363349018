package pipeline

import (
	"context"
	"reflect"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// engine is the stages of one configuration, ready to work on a photo or a pair.
type engine struct {
	Stages
	config *configs.Config
	// fineDetector finds the full-size keypoints of coarse-to-fine matching.
	fineDetector detect.Detector
	// steerable says that turning a patch acts on its descriptor in a known way.
	steerable bool
	networks  networkSet
	tally     *tally

	// Each key hashes all settings that shape the results of those stages.
	extractionKey, matchingKey, geometryKey store.Key
}

// newEngine needs no network, nor ONNX Runtime, unless it extracts.
func newEngine(ctx context.Context, config *configs.Config, customize func(*Stages), extracts bool, t *tally, progress *reporter) (*engine, error) {
	e := &engine{config: config, tally: t}
	e.Matcher, e.Filters = newMatcher(config.Match), newFilters(config.Filter)
	e.Estimator = newEstimator(config.Geometry, config.Seed)
	if extracts {
		e.networks = networkSet{ctx: ctx, options: models.Options{
			Provider: config.Runtime.Provider,
			Log:      func(line string) { progress.notef("%s", line) },
		}}
		e.buildDetectors()
		e.Shaper = newShaper(config.Shape, &e.networks)
		e.Orienter = newOrienter(config.Orient, &e.networks)
		e.Describer = newDescriber(config.Describe, &e.networks)
		if err := e.networks.err; err != nil {
			e.close()
			return nil, err
		}
	}

	configured := e.Stages
	if customize != nil {
		e.Filters = slices.Clone(e.Filters)
		customize(&e.Stages)
	}
	if e.Matcher == nil || extracts && (e.Detector == nil || e.Shaper == nil || e.Orienter == nil || e.Describer == nil) {
		e.close()
		return nil, invalidf("Customize left a stage nil; only the Estimator may be")
	}
	if !reflect.DeepEqual(e.Detector, configured.Detector) {
		e.fineDetector = e.Detector
	}
	e.steerable = config.Describe.Method == "tiepoint" && reflect.DeepEqual(e.Describer, configured.Describer)
	e.makeKeys(configured)
	return e, nil
}

func (e *engine) buildDetectors() {
	options := e.config.Detect
	e.Detector, e.fineDetector = newDetector(options, options.MaxKeypoints), newDetector(options, options.FineKeypoints)
}

func (e *engine) close() { e.networks.close() }
