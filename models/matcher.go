package models

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/attention"
	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/models/internal/lightglue"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// MaxMatcherKeypoints is the most keypoints of a photo that a [Matcher] takes.
// Its time and memory grow with their square.
const MaxMatcherKeypoints = 8192

// Matcher is a network that matches the features of two photos, which must be
// the same way up. It is a match.ContextMatcher. It is safe for concurrent use,
// and each call runs on its caller's thread.
type Matcher struct {
	owner
	match func(ctx context.Context, a, b *feature.Set) ([]feature.Match, error)
}

// MatchContext returns the matches, the surest first. Their Score is 1 minus
// the network's confidence.
func (m *Matcher) MatchContext(ctx context.Context, a, b *feature.Set) (matches []feature.Match, err error) {
	err = m.run(ctx, func() (err error) {
		for _, set := range []*feature.Set{a, b} {
			switch n := len(set.Frames); {
			case n == 0:
				return nil
			case n > MaxMatcherKeypoints:
				return fmt.Errorf("a photo has %d keypoints, and the limit is %d", n, MaxMatcherKeypoints)
			case n != set.Descriptors.Len() || min(set.Width, set.Height) < 1:
				return fmt.Errorf("a set of %dx%d pixels has %d descriptors for %d frames", set.Width, set.Height, set.Descriptors.Len(), n)
			}
		}
		matches, err = m.match(ctx, a, b)
		return err
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(matches, func(p, q feature.Match) int { return cmp.Compare(p.Score, q.Score) })
	return matches, nil
}

// LightGlueOptions trade LightGlue's time against its matches.
type LightGlueOptions struct {
	// Float32 computes as PyTorch does. Otherwise, on a CPU, the linear layers
	// have 8 bits and attention has 16.
	Float32 bool
	// DepthConfidence is the share of points that must be settled for the
	// remaining layers to be skipped. At 1 all layers run.
	DepthConfidence float64
	// WidthConfidence is the probability of having no match above which a
	// settled point is dropped between layers. At 1 none is.
	WidthConfidence float64
	// MinScore is the confidence that a match must exceed.
	MinScore float64
}

// NewLightGlueOptions returns the authors' thresholds.
func NewLightGlueOptions() LightGlueOptions {
	return LightGlueOptions{DepthConfidence: 0.95, WidthConfidence: 0.99, MinScore: 0.1}
}

// OpenLightGlue returns LightGlue, of Lindenberger et al. (ICCV 2023), for the
// features of [OpenALIKED].
func OpenLightGlue(ctx context.Context, l LightGlueOptions, o Options) (*Matcher, error) {
	if err := checkProvider(o.Provider); err != nil {
		return nil, err
	}
	limit := 0
	if !l.Float32 && cmp.Or(o.Provider, "cpu") == "cpu" {
		limit = weightLimit()
	}
	graphs, err := weights.LoadLightGlue(ctx, o.Log, limit)
	if err != nil {
		return nil, err
	}
	var network *lightglue.Network
	matcher := &Matcher{owner: owner{name: "lightglue", digest: graphs.Digest}}
	err = matcher.load(ctx, o, func(g *session.Group) { network = lightglue.New(g, graphs, limit > 0 && attention.Vectorized()) })
	if err != nil {
		return nil, err
	}
	options := lightglue.Options{
		DepthConfidence: float32(l.DepthConfidence), WidthConfidence: float32(l.WidthConfidence), MinScore: float32(l.MinScore),
	}
	matcher.match = func(ctx context.Context, a, b *feature.Set) ([]feature.Match, error) {
		if a.Descriptors.Dim != weights.ALIKEDWidth || b.Descriptors.Dim != weights.ALIKEDWidth {
			return nil, fmt.Errorf("the descriptors have %d and %d values, and ALIKED's have %d",
				a.Descriptors.Dim, b.Descriptors.Dim, weights.ALIKEDWidth)
		}
		return network.Match(ctx, gluePoints(a), gluePoints(b), options)
	}
	return matcher, nil
}

// weightLimit is the largest 8-bit weight. Without VNNI, x86 adds two products
// in 16 bits, which the full range would overflow.
func weightLimit() int {
	if runtime.GOARCH == "amd64" && !cpu.HasVNNI() {
		return 64
	}
	return math.MaxInt8
}

func gluePoints(set *feature.Set) lightglue.Points {
	p := lightglue.Points{Positions: make([]float32, 0, 2*len(set.Frames)), Descriptors: unitRows(set.Descriptors)}
	width, height := float32(set.Width), float32(set.Height)
	for _, f := range set.Frames {
		p.Positions = append(p.Positions, (2*f.X-width)/max(width, height), (2*f.Y-height)/max(width, height))
	}
	return p
}

// unitRows brings each descriptor back to unit length.
func unitRows(d feature.Descriptors) []float32 {
	values := make([]float32, len(d.Data))
	for i := range d.Len() {
		squares := 0
		for _, v := range d.Row(i) {
			squares += int(v) * int(v)
		}
		scale := float32(1 / math.Sqrt(float64(max(squares, 1))))
		for k, v := range d.Row(i) {
			values[i*d.Dim+k] = float32(v) * scale
		}
	}
	return values
}
