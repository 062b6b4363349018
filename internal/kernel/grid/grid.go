// Package grid finds the points near a position.
package grid

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Grid is an index of points in square cells. It is not safe for concurrent use.
type Grid struct {
	left, top, perCell float64
	columns, rows      int
	// Cell c holds items[starts[c]:starts[c+1]], by rising index.
	starts []int32
	items  []Point
	found  []Point
}

// Point is an indexed point.
type Point struct {
	X, Y  float32
	Index int32
}

// New indexes n points in square cells of at least the given side. It
// leaves out those that are not finite.
func New(n int, side float64, at func(i int) (x, y float64)) *Grid {
	const mostCellsAcross = 512
	items := make([]Point, 0, n)
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for i := range n {
		if x, y := at(i); math.Abs(x)+math.Abs(y) < 1e9 {
			items = append(items, Point{float32(x), float32(y), int32(i)})
			// The built-in min and max are slow, as they look for NaN.
			if x < left || x > right || y < top || y > bottom {
				left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
			}
		}
	}
	if len(items) == 0 {
		left, top, right, bottom = 0, 0, 0, 0
	}
	g := &Grid{left: left, top: top, perCell: 1 / max(side, max(right-left, bottom-top)/mostCellsAcross)}
	g.columns, g.rows = int((right-left)*g.perCell)+1, int((bottom-top)*g.perCell)+1
	g.starts, g.items = make([]int32, g.columns*g.rows+2), make([]Point, len(items))
	g.found = items
	cells := make([]int32, len(items))
	for i, p := range items {
		cells[i] = int32(g.cell(float64(p.X), float64(p.Y)))
		g.starts[cells[i]+2]++
	}
	for c := 2; c < len(g.starts); c++ {
		g.starts[c] += g.starts[c-1]
	}
	for i, p := range items {
		next := &g.starts[cells[i]+1]
		g.items[*next] = p
		*next++
	}
	return g
}

func (g *Grid) column(x float64) int { return max(0, min(g.columns-1, int((x-g.left)*g.perCell))) }
func (g *Grid) row(y float64) int    { return max(0, min(g.rows-1, int((y-g.top)*g.perCell))) }

// cell returns the index of the cell nearest to a position.
func (g *Grid) cell(x, y float64) int { return g.row(y)*g.columns + g.column(x) }

// Points returns all points, cell by cell.
func (g *Grid) Points() []Point { return g.items }

// Near returns the points within radius of (x, y). They last until the next call.
func (g *Grid) Near(x, y, radius float64) []Point {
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
			if dx, dy := p.X-cx, p.Y-cy; dx*dx+dy*dy <= limit {
				n++
			}
		}
	}
	return found[:n]
}

// OfFirst indexes correspondences by their points in the first photo.
func OfFirst(corrs []twoview.Correspondence, side float64) *Grid {
	return New(len(corrs), side, func(i int) (x, y float64) { return corrs[i].X1, corrs[i].Y1 })
}
