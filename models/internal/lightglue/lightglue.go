// Package lightglue runs LightGlue layer by layer.
package lightglue

import (
	"context"
	"math"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/attention"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// Options are the thresholds of the paper. A confidence of 1 turns its shortcut off.
type Options struct {
	// DepthConfidence is the share of settled points at which no more layers run.
	DepthConfidence float32
	// WidthConfidence is how sure it must be that a settled point has no match, for it to be dropped.
	WidthConfidence float32
	// MinScore is the probability that a match must exceed.
	MinScore float32
}

// Points are the features of one photo.
type Points struct {
	// Positions holds x and y, from -1 to 1 along the longer side.
	Positions []float32
	// Descriptors have unit length.
	Descriptors []float32
}

// Network is safe for concurrent use.
type Network struct {
	embed, attend, compare session.Session
	layers                 [weights.GlueLayers]layer
	integers               bool
	workspaces             sync.Pool
}

type layer struct{ selfProject, selfUpdate, crossProject, crossUpdate, judge, finish session.Session }

// New loads the graphs into a group. With integers, attention is ours and not the runtime's.
func New(group *session.Group, graphs *weights.LightGlue, integers bool) *Network {
	open := group.Open
	n := &Network{embed: open(graphs.Embed), attend: open(graphs.Attend), compare: open(graphs.Compare), integers: integers}
	for i, l := range graphs.Layers {
		n.layers[i] = layer{open(l.SelfProject), open(l.SelfUpdate), open(l.CrossProject), open(l.CrossUpdate), open(l.Judge), open(l.Finish)}
	}
	n.workspaces.New = func() any { return &workspace{Network: n} }
	return n
}

// Match returns the matches in the order of a. Their Score is 1 minus their probability.
func (n *Network) Match(ctx context.Context, a, b Points, o Options) ([]feature.Match, error) {
	if len(a.Positions) == 0 || len(b.Positions) == 0 {
		return nil, nil
	}
	w := n.workspaces.Get().(*workspace)
	defer n.workspaces.Put(w)
	w.err = nil
	first, second := &w.sides[0], &w.sides[1]
	w.start(first, a)
	w.start(second, b)
	total := first.len() + second.len()
	for i := 0; ; i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		w.advance(&n.layers[i])
		settled := float32(0.8 + 0.1*math.Exp(-4*float64(i)/weights.GlueLayers))
		done := 1 - float32(first.unsettled(settled)+second.unsettled(settled))/float32(total)
		if i == len(n.layers)-1 || done > o.DepthConfidence {
			return w.assign(&n.layers[i], o.MinScore), w.err
		}
		first.prune(settled, 1-o.WidthConfidence)
		second.prune(settled, 1-o.WidthConfidence)
		if w.err != nil || first.len() == 0 || second.len() == 0 {
			return nil, w.err
		}
	}
}

// workspace is the memory of one call of Match. After an error it runs nothing.
type workspace struct {
	*Network
	sides     [2]side
	attention attention.Workspace
	products  []float32
	err       error
}

func (w *workspace) start(s *side, p Points) {
	s.reset(len(p.Positions) / 2)
	w.eachPoint(w.embed, s, &table{p.Descriptors, weights.ALIKEDWidth}, &table{p.Positions, 2}, &s.states, &s.cosines, &s.sines)
}

func (w *workspace) advance(l *layer) {
	for i := range w.sides {
		s := &w.sides[i]
		w.eachPoint(l.selfProject, s, &s.states, &s.cosines, &s.sines, &s.queries, &s.keys, &s.values)
		w.listen(s, &s.queries, s)
		w.update(l.selfUpdate, s)
		w.eachPoint(l.crossProject, s, &s.states, &s.keys, &s.values)
	}
	for i := range w.sides {
		s := &w.sides[i]
		w.listen(s, &s.keys, &w.sides[1-i])
		w.update(l.crossUpdate, s)
		w.eachPoint(l.judge, s, &s.states, &s.verdicts)
	}
}

// listen sets the messages that s has from the keys and values of a source.
func (w *workspace) listen(s *side, queries *table, source *side) {
	m, n := s.len(), source.len()
	switch {
	case w.err != nil:
	case w.integers:
		w.attention.Attend(s.messages.rows(0, m), queries.rows(0, m), source.keys.rows(0, n), source.values.rows(0, n))
	default:
		w.err = w.attend.Run(queries.tensor(0, m), source.keys.tensor(0, n), source.values.tensor(0, n), s.messages.tensor(0, m))
	}
}

func (w *workspace) update(graph session.Session, s *side) {
	w.eachPoint(graph, s, &s.states, &s.messages, &s.queries)
	s.states, s.queries = s.queries, s.states
}

// So many points' intermediate values fit in the L2 cache. They also share the
// scale of their rounding to 8 bits.
const pointsAtOnce = 128

// eachPoint runs a graph that treats every point by itself.
func (w *workspace) eachPoint(graph session.Session, s *side, ports ...*table) {
	tensors := make([]session.Tensor, len(ports))
	for first := 0; first < s.len() && w.err == nil; first += pointsAtOnce {
		for i, t := range ports {
			tensors[i] = t.tensor(first, min(pointsAtOnce, s.len()-first))
		}
		w.err = graph.Run(tensors...)
	}
}
