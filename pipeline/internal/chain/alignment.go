package chain

import (
	"context"
	"reflect"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rotation"
)

// votes reports whether each pair's in-plane rotation is found by a vote.
func (c *Chain) votes() bool { return c.config.Orient.Method == "auto" && !TurnsPhotos(c.config) }

// steerable reports whether rotating a patch acts on its descriptor in a known way.
func (c *Chain) steerable() bool {
	return c.config.Describe.Method == "tiepoint" && reflect.DeepEqual(c.Describer, c.Configured.Describer)
}

// orientedSet returns what must be stored beside an upright set to rotate it, if anything.
func (c *Chain) orientedSet(ctx context.Context, pyramid *describe.Pyramid, upright *feature.Set) (*feature.Set, error) {
	if !c.votes() || c.steerable() {
		return nil, nil
	}
	oriented := *upright
	var err error
	oriented.Frames, oriented.Descriptors, err = rotation.Oriented.Extra(ctx, pyramid, upright.Frames, c.Describer)
	return &oriented, err
}

// alignable goes by what was stored, since later phases have no describer to ask.
func alignable(f *result.Features) (rotation.Strategy, rotation.Features) {
	if f.Oriented == nil {
		return rotation.Steered, rotation.Features{Upright: f.Upright}
	}
	return rotation.Oriented, rotation.Features{Upright: f.Upright, Oriented: f.Oriented}
}

func (c *Chain) vote(a, b *result.Features) result.TentativeHeader {
	if !c.votes() {
		return result.TentativeHeader{}
	}
	strategy, first := alignable(a)
	_, second := alignable(b)
	vote := strategy.Vote(first, second)
	return result.TentativeHeader{Alignment: vote.Pack(), Screened: vote.Support < c.config.Orient.MinSupport}
}

// aligned returns the sets to match for a pair with the stored alignment.
func aligned(a, b *result.Features, alignment int16) (*feature.Set, *feature.Set) {
	if alignment == 0 {
		return a.Upright, b.Upright
	}
	strategy, first := alignable(a)
	_, second := alignable(b)
	return strategy.Apply(first, second, rotation.Unpack(alignment))
}

// RetrievalSet returns features that rotate as freely as the photos may.
func (c *Chain) RetrievalSet(f *result.Features) *feature.Set {
	if !c.votes() {
		return f.Upright
	}
	strategy, features := alignable(f)
	return strategy.Invariant(features, pairing.RetrievalFeatures)
}
