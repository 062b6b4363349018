package chain

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// Stages has the fields of pipeline.Stages, which documents them.
type Stages struct {
	Detector       detect.Detector
	Shaper         describe.Shaper
	Orienter       describe.Orienter
	Describer      describe.Describer
	Matcher        match.Matcher
	Filters        []match.Filter
	Estimator      geometry.Estimator
	Revision       string
	Extractor      feature.Extractor
	ContextMatcher match.ContextMatcher
	Scene          []scene.Stage
}

// Chain is the stages of one configuration, ready to work on a photo or a pair.
type Chain struct {
	Stages
	// Configured are the stages as they were before Customize.
	Configured Stages

	config *configs.Config
	// fineDetector finds the full-size keypoints of coarse-to-fine matching.
	fineDetector detect.Detector
	extracts     bool
	// networks extract, and matchers match.
	networks, matchers networkSet
	stats              *stats.Counter
}

// Options say what a chain is for.
type Options struct {
	// Extracts builds the stages up to the descriptors, and opens their networks.
	Extracts bool
	Stats    *stats.Counter
	// Log is told of downloads.
	Log func(line string)
}

// New builds the stages that a configuration names.
func New(ctx context.Context, config *configs.Config, o Options) (*Chain, error) {
	c := &Chain{config: config, extracts: o.Extracts, stats: o.Stats}
	c.networks = networkSet{ctx: ctx, options: models.Options{Provider: config.Runtime.Provider, Log: o.Log}}
	c.matchers = c.networks
	err := c.buildMatching()
	if err == nil && o.Extracts {
		err = c.buildExtraction()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	c.Configured = c.Stages
	return c, nil
}

func (c *Chain) buildMatching() error {
	var errs [5]error
	c.Scene, errs[3] = newGraph(c.config)
	c.Scene, errs[4] = appendTracks(c.Scene, c.config.Tracks)
	if options := c.config.Match; options.Method == "lightglue" || options.Method == "onnx" {
		c.ContextMatcher = c.matchers.openMatcher(options)
		errs[0] = c.matchers.err
	} else {
		c.Matcher, errs[0] = newMatcher(options)
	}
	c.Filters, errs[1] = newFilters(c.config.Filter)
	c.Estimator, errs[2] = newEstimator(PairGeometry(c.config), c.config.Seed)
	return errors.Join(errs[:]...)
}

func (c *Chain) buildExtraction() error {
	var errs [4]error
	errs[0] = c.buildDetectors()
	c.Shaper, errs[1] = newShaper(c.config.Shape, &c.networks)
	c.Orienter, errs[2] = newOrienter(c.config.Orient, &c.networks)
	c.Describer, errs[3] = newDescriber(c.config.Describe, &c.networks)
	return errors.Join(append(errs[:], c.networks.err)...)
}

func (c *Chain) buildDetectors() (err error) {
	options := c.config.Detect
	if options.Method == "aliked" || options.Method == "onnx" {
		c.Detector = c.networks.openExtractor(options)
		return nil
	}
	if c.Detector, err = newDetector(options, options.MaxKeypoints); err == nil {
		c.fineDetector, err = newDetector(options, options.FineKeypoints)
	}
	return err
}

// Customize lets the user replace or wrap stages.
func (c *Chain) Customize(change func(*Stages)) error {
	c.Filters, c.Scene = slices.Clone(c.Filters), slices.Clone(c.Scene)
	change(&c.Stages)
	canExtract := c.Extractor != nil || c.Detector != nil && c.Shaper != nil && c.Orienter != nil && c.Describer != nil
	if c.Matcher == nil && c.ContextMatcher == nil || c.extracts && !canExtract {
		return errors.New("Customize left a stage nil; only the Estimator may be")
	}
	if c.Matcher != nil && c.Configured.Matcher == nil && c.ContextMatcher == c.Configured.ContextMatcher {
		c.ContextMatcher = nil // The user's matcher takes the place of the network.
	}
	if !reflect.DeepEqual(c.Detector, c.Configured.Detector) {
		c.fineDetector = c.Detector
	}
	return nil
}

func (c *Chain) matcher() match.ContextMatcher {
	if c.ContextMatcher != nil {
		return c.ContextMatcher
	}
	return match.WithContext(c.Matcher)
}

// Digests identifies the weights of the networks that extract features.
func (c *Chain) Digests() []string { return c.networks.digests() }

// MatcherDigest identifies the weights of the matcher. It is empty if that has none.
func (c *Chain) MatcherDigest() string { return strings.Join(c.matchers.digests(), "") }

// Close frees the networks.
func (c *Chain) Close() {
	c.networks.close()
	c.matchers.close()
}
