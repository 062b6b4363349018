package pipeline

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// Stages are the parts of a pipeline. Those that work on a photo or a pair are
// called from several goroutines at once.
type Stages struct {
	// These four are nil in the phases that extract nothing.
	Detector  detect.Detector
	Shaper    describe.Shaper
	Orienter  describe.Orienter
	Describer describe.Describer

	Matcher match.Matcher
	Filters []match.Filter
	// Estimator is nil if pairs are not to be verified.
	Estimator geometry.Estimator

	// Revision names the behaviour of your own stages. Their results are reused
	// while it stays the same. If it is empty they never are, and the job
	// cannot be split into phases.
	Revision string

	// Extractor, if set, takes the place of Detector, Shaper, Orienter and Describer.
	Extractor feature.Extractor
	// ContextMatcher, if set, takes the place of Matcher.
	ContextMatcher match.ContextMatcher
	// Scene holds the stages that see all verified pairs at once. They run in
	// order, each time that the database is written.
	Scene []scene.Stage
}

// newChain builds a job's stages. It needs no network, nor ONNX Runtime, unless it extracts.
func newChain(ctx context.Context, job Job, extracts bool, counter *stats.Counter, progress *reporter) (*chain.Chain, error) {
	c, err := chain.New(ctx, job.Config, chain.Options{
		Extracts: extracts, Stats: counter, Log: func(line string) { progress.notef("%s", line) },
	})
	if err != nil || job.Customize == nil {
		return c, err
	}
	if err := c.Customize(func(s *chain.Stages) { job.Customize((*Stages)(s)) }); err != nil {
		c.Close()
		return nil, invalidError{err}
	}
	return c, nil
}
