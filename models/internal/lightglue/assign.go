package lightglue

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// negligible is how far below the highest of a softmax a term is left out. A
// thousand such terms would change the sum by 0.1%.
const negligible = 14

// assign returns the pairs of points that are each other's likeliest. A pair's
// probability is the product of both matchabilities, and of the softmax of
// their similarity along its row and along its column.
func (w *workspace) assign(l *layer, minScore float32) []feature.Match {
	a, b := &w.sides[0], &w.sides[1]
	w.eachPoint(l.finish, a, &a.states, &a.keys)
	w.eachPoint(l.finish, b, &b.states, &b.keys)
	w.products = session.Resize(w.products, a.len()*b.len())
	if w.err == nil {
		w.err = w.compare.Run(a.keys.tensor(0, a.len()), b.keys.tensor(0, b.len()), session.Shaped(w.products, 1, a.len(), b.len()))
	}
	if w.err != nil {
		return nil
	}

	candidates, columns := softmaxes(w.products, b.len(), minScore)
	bestOfA, bestOfB := make([]candidate, a.len()), make([]candidate, b.len())
	for _, c := range candidates {
		c.probability *= columns[c.column].share(w.products[c.row*b.len()+c.column]) * a.matchability(c.row) * b.matchability(c.column)
		if c.probability > bestOfA[c.row].probability {
			bestOfA[c.row] = c
		}
		if c.probability > bestOfB[c.column].probability {
			bestOfB[c.column] = c
		}
	}
	var matches []feature.Match
	for _, c := range bestOfA {
		if c.probability > minScore && bestOfB[c.column] == c {
			matches = append(matches, feature.Match{A: a.index[c.row], B: b.index[c.column], Score: 1 - c.probability})
		}
	}
	return matches
}

type candidate struct {
	row, column int
	probability float32
}

// softmaxes returns the entries whose softmax along their row is above
// minScore, as no others can be matches, and the softmax of each column.
func softmaxes(matrix []float32, width int, minScore float32) (candidates []candidate, columns []softmax) {
	columns = slices.Repeat([]softmax{emptySoftmax}, width)
	var near []int
	for i := range len(matrix) / width {
		values, row := matrix[i*width:][:width], emptySoftmax
		near = near[:0]
		for j, v := range values {
			if v > row.highest-negligible {
				row.add(v)
				near = append(near, j)
			}
			if v > columns[j].highest-negligible {
				columns[j].add(v)
			}
		}
		lowest := row.highest + float32(math.Log(float64(minScore*row.sum)))
		for _, j := range near {
			if values[j] > lowest {
				candidates = append(candidates, candidate{i, j, row.share(values[j])})
			}
		}
	}
	return candidates, columns
}

// softmax holds the sum of exp(v − highest) over some values v.
type softmax struct{ highest, sum float32 }

var emptySoftmax = softmax{highest: -math.MaxFloat32}

func (s *softmax) add(v float32) {
	if v > s.highest {
		s.highest, s.sum = v, s.sum*exp(s.highest-v)+1
	} else {
		s.sum += exp(v - s.highest)
	}
}

func (s softmax) share(v float32) float32 { return exp(v-s.highest) / s.sum }

func exp(x float32) float32 { return float32(math.Exp(float64(x))) }
