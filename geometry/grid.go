package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// grid finds the points near a place.
type grid struct {
	left, top, perCell float64
	columns, rows      int
	// Cell c holds items[starts[c]:starts[c+1]], by rising index.
	starts []int32
	items  []gridItem
	found  []gridItem
}

type gridItem struct {
	x, y  float32
	index int32
}

// newGrid indexes n points in square cells of at least the given side. It
// leaves out those that are not finite.
func newGrid(n int, side float64, at func(i int) (x, y float64)) *grid {
	const mostCellsAcross = 512
	items := make([]gridItem, 0, n)
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for i := range n {
		if x, y := at(i); math.Abs(x)+math.Abs(y) < 1e9 {
			items = append(items, gridItem{float32(x), float32(y), int32(i)})
			left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
		}
	}
	if len(items) == 0 {
		left, top, right, bottom = 0, 0, 0, 0
	}
	g := &grid{left: left, top: top, perCell: 1 / max(side, max(right-left, bottom-top)/mostCellsAcross)}
	g.columns, g.rows = int((right-left)*g.perCell)+1, int((bottom-top)*g.perCell)+1
	g.starts, g.items = make([]int32, g.columns*g.rows+2), make([]gridItem, len(items))
	g.found = items
	cell := func(p gridItem) int { return g.row(float64(p.y))*g.columns + g.column(float64(p.x)) }
	for _, p := range items {
		g.starts[cell(p)+2]++
	}
	for c := 2; c < len(g.starts); c++ {
		g.starts[c] += g.starts[c-1]
	}
	for _, p := range items {
		next := &g.starts[cell(p)+1]
		g.items[*next] = p
		*next++
	}
	return g
}

func (g *grid) column(x float64) int { return max(0, min(g.columns-1, int((x-g.left)*g.perCell))) }
func (g *grid) row(y float64) int    { return max(0, min(g.rows-1, int((y-g.top)*g.perCell))) }

// near returns the points within radius of (x, y). They last until the next call.
func (g *grid) near(x, y, radius float64) []gridItem {
	if !(math.Abs(x)+math.Abs(y)+radius < 1e9) {
		return nil
	}
	first, last := g.column(x-radius), g.column(x+radius)
	cx, cy, limit := float32(x), float32(y), float32(radius*radius)
	found, n := g.found, 0
	for row, end := g.row(y-radius), g.row(y+radius); row <= end; row++ {
		for _, p := range g.items[g.starts[row*g.columns+first]:g.starts[row*g.columns+last+1]] {
			// Storing every point spares a branch that cannot be predicted.
			found[n] = p
			if dx, dy := p.x-cx, p.y-cy; dx*dx+dy*dy <= limit {
				n++
			}
		}
	}
	return found[:n]
}

// gridOfFirst indexes pairs by their points in the first photo.
func gridOfFirst(pairs []twoview.Pair, side float64) *grid {
	return newGrid(len(pairs), side, func(i int) (x, y float64) { return pairs[i].X1, pairs[i].Y1 })
}
