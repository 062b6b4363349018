package scene

import "math/bits"

// regionCells is the number of cells along each side of a photo.
const regionCells = 48

// Region is a part of a photo, as cells of a grid. The zero value is empty.
type Region struct {
	// Rows holds a bit for each cell, from the left.
	Rows [regionCells]uint64
}

// Contains takes a point as shares of the photo's width and height.
func (r *Region) Contains(u, v float64) bool { return r.has(cellAt(u, v)) }

type cell struct{ column, row int }

func cellAt(u, v float64) cell {
	along := func(share float64) int { return max(0, min(regionCells-1, int(share*regionCells))) }
	return cell{along(u), along(v)}
}

func (c *Camera) cell(x, y float32) cell {
	return cellAt(float64(x+0.5)/float64(c.Width), float64(y+0.5)/float64(c.Height))
}

func (r *Region) has(c cell) bool { return r.Rows[c.row]>>c.column&1 != 0 }

func (r *Region) add(c cell) { r.Rows[c.row] |= 1 << c.column }

func (r *Region) size() int { return r.shared(r) }

// shared counts the cells that are in both regions.
func (r *Region) shared(other *Region) (n int) {
	for i, row := range r.Rows {
		n += bits.OnesCount64(row & other.Rows[i])
	}
	return n
}

func (r *Region) all(yield func(cell) bool) {
	for i, row := range r.Rows {
		for ; row != 0; row &= row - 1 {
			if !yield(cell{bits.TrailingZeros64(row), i}) {
				return
			}
		}
	}
}

const fullRow = 1<<regionCells - 1

// dilated adds the eight neighbours of each cell.
func (r Region) dilated() (wide Region) {
	for i, row := range r.Rows {
		row = (row | row<<1 | row>>1) & fullRow
		for k := max(i-1, 0); k <= min(i+1, regionCells-1); k++ {
			wide.Rows[k] |= row
		}
	}
	return wide
}

func (r Region) union(other *Region) Region {
	for i, row := range other.Rows {
		r.Rows[i] |= row
	}
	return r
}

func (r Region) complement() Region {
	for i := range r.Rows {
		r.Rows[i] ^= fullRow
	}
	return r
}

func (r Region) eroded() Region { return r.complement().dilated().complement() }
