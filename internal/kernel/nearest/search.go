package nearest

import (
	"slices"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// MaxDim is the greatest vector length whose squared distances fit in 32 bits.
const MaxDim = 1 << 15

// blockRows of packed rows, and their top-k lists, stay in the L2 cache while all
// columns pass them.
const blockRows = 24 * groupRows

// Result holds the outcome of a search until it is released.
type Result struct {
	minima minima
	// Forward has the neighbours of each vector of a, Backward those of each vector of b.
	Forward, Backward Side

	rows, columns operand
}

var pool = sync.Pool{New: func() any { return new(Result) }}

// Release hands the storage of r to a later search.
func (r *Result) Release() {
	r.Forward, r.Backward = Side{topK: topK{keys: r.Forward.topK.keys}}, Side{topK: topK{keys: r.Backward.topK.keys}}
	pool.Put(r)
}

// Comparable reports whether a and b have vectors that Search can compare.
func Comparable(a, b feature.Descriptors) bool {
	return a.Dim == b.Dim && a.Dim > 0 && a.Dim <= MaxDim && a.Len() > 0 && b.Len() > 0
}

// Search prepares to find the neighbours in b of each vector of a, and the
// reverse. Queries are quick to a depth of about forward and backward
// neighbours, and exact to any. A side has no neighbours if its depth is 0, or
// if the sets are not Comparable.
func Search(a, b feature.Descriptors, forward, backward int) *Result {
	r := pool.Get().(*Result)
	if !Comparable(a, b) {
		return r
	}
	rows, columns := a.Len(), b.Len()
	r.rows.measure(a)
	r.columns.measure(b)
	largest := slices.Max(r.rows.norms) + slices.Max(r.columns.norms) + 1
	r.Forward.reset(a, b, roundUp(rows, groupRows), lanes, runColumns, forward, largest)
	r.Backward.reset(b, a, roundUp(columns, widestTile), 1, groupRows, backward, largest)
	fill(r.minima.rows[:], empty)
	fill(r.minima.columns[:], empty)

	scan := r.scanner(a, b)
	for block := 0; block < rows; block += blockRows {
		for column := 0; column < columns; column += runColumns {
			width := min(runColumns, columns-column)
			for row := block; row < min(block+blockRows, rows); row += groupRows {
				scan(row, min(groupRows, rows-row), column, width)
				r.Forward.topK.sift(row*lanes, r.minima.rows[:], column/runColumns)
				r.Backward.topK.sift(column, r.minima.columns[:roundUp(width, widestTile)], row/groupRows)
			}
		}
	}
	return r
}

func (s *Side) reset(from, to feature.Descriptors, padded, stride, span, neighbours int, largest int32) {
	s.from, s.to, s.size, s.stride, s.span = from, to, to.Len(), stride, span
	tags, depth := roundUp(s.size, span)/span, 0
	if neighbours > 0 {
		// A query that reaches the bottom of a top-k list is slow. Sixteen lists share the neighbours unevenly.
		if depth = neighbours + 4; stride > 1 {
			depth = 3 + neighbours/6
		}
	}
	s.topK.reset(padded*stride, min(depth, tags+1), largest, tags)
}

// scanner returns a function that lowers r.minima to the values of some rows and columns.
func (r *Result) scanner(a, b feature.Descriptors) func(row, height, column, width int) {
	k := chooseKernel(func() bool { return r.rows.small(a) && r.columns.small(b) })
	if k == nil {
		return r.portableScanner(a, b)
	}
	r.rows.packRows(k, a)
	r.columns.packColumns(k, b)
	s := strip{steps: k.steps(a.Dim), columnMinima: &r.minima.columns[0]}
	return func(row, height, column, width int) {
		s.columns, s.tiles = r.columns.panel(column/k.columns), roundUp(width, k.columns)/k.columns
		for i, panel := 0, row/k.rows; i < height; i, panel = i+k.rows, panel+1 {
			s.rows, s.rowMinima = r.rows.panel(panel), &r.minima.rows[i*lanes]
			k.scan(&s)
		}
	}
}
