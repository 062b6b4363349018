package pipeline

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rotation"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// turns reports whether each pair's rotation is found by a vote.
func (e *engine) turns() bool { return e.config.Orient.Method == "auto" }

// orientedSet returns what must be stored beside an upright set to turn it, if anything.
func (e *engine) orientedSet(ctx context.Context, pyramid *describe.Pyramid, upright *feature.Set) (*feature.Set, error) {
	if !e.turns() || e.steerable {
		return nil, nil
	}
	oriented := *upright
	var err error
	oriented.Frames, oriented.Descriptors, err = rotation.Oriented.Extra(ctx, pyramid, upright.Frames, e.Describer)
	return &oriented, err
}

// turnable goes by what was stored, since later phases have no describer to ask.
func turnable(f *store.Features) (rotation.Strategy, rotation.Features) {
	if f.Oriented == nil {
		return rotation.Steered, rotation.Features{Upright: f.Upright}
	}
	return rotation.Oriented, rotation.Features{Upright: f.Upright, Oriented: f.Oriented}
}

func (e *engine) vote(a, b *store.Features) store.TentativeHeader {
	if !e.turns() {
		return store.TentativeHeader{}
	}
	strategy, first := turnable(a)
	_, second := turnable(b)
	vote := strategy.Vote(first, second)
	return store.TentativeHeader{Turn: vote.Pack(), Screened: vote.Support < e.config.Orient.MinSupport}
}

// aligned returns the sets to match for a pair with the stored turn.
func aligned(a, b *store.Features, turn int16) (*feature.Set, *feature.Set) {
	if turn == 0 {
		return a.Upright, b.Upright
	}
	strategy, first := turnable(a)
	_, second := turnable(b)
	return strategy.Apply(first, second, rotation.Unpack(turn))
}

// retrievalSet returns features that turn as freely as the photos may.
func (e *engine) retrievalSet(f *store.Features) *feature.Set {
	if !e.turns() {
		return f.Upright
	}
	strategy, features := turnable(f)
	return strategy.Invariant(features, pairing.RetrievalFeatures)
}
