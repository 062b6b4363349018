package lightglue

import (
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// table has a row for each point.
type table struct {
	data  []float32
	width int
}

func (t *table) rows(first, count int) []float32 { return t.data[first*t.width:][:count*t.width] }

func (t *table) tensor(first, count int) session.Tensor {
	return session.Shaped(t.rows(first, count), 1, count, t.width)
}

// side holds the points of one photo that have not been dropped.
type side struct {
	index                           []int32 // in the photo
	states, cosines, sines          table
	queries, keys, values, messages table
	verdicts                        table
}

func (s *side) len() int { return len(s.index) }

func (s *side) matchability(i int) float32 { return s.verdicts.data[2*i] }
func (s *side) confidence(i int) float32   { return s.verdicts.data[2*i+1] }

func (s *side) reset(count int) {
	s.index = s.index[:0]
	for i := range count {
		s.index = append(s.index, int32(i))
	}
	resize := func(width int, tables ...*table) {
		for _, t := range tables {
			*t = table{session.Resize(t.data, count*width), width}
		}
	}
	resize(weights.GlueWidth, &s.states, &s.queries, &s.keys, &s.values, &s.messages)
	resize(weights.GlueAngles, &s.cosines, &s.sines)
	resize(2, &s.verdicts)
}

func (s *side) unsettled(settled float32) (count int) {
	for i := range s.index {
		if s.confidence(i) < settled {
			count++
		}
	}
	return count
}

// prune drops the points that are settled and all but unmatchable.
func (s *side) prune(settled, minMatchability float32) {
	kept := 0
	for i, index := range s.index {
		if s.matchability(i) < minMatchability && s.confidence(i) > settled {
			continue
		}
		for _, t := range []*table{&s.states, &s.cosines, &s.sines} {
			copy(t.rows(kept, 1), t.rows(i, 1))
		}
		s.index[kept] = index
		kept++
	}
	s.index = s.index[:kept]
}
