package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

func epipolarRow(p *Correspondence) mat3.Matrix {
	return mat3.Matrix{p.X2 * p.X1, p.X2 * p.Y1, p.X2, p.Y2 * p.X1, p.Y2 * p.Y1, p.Y2, p.X1, p.Y1, 1}
}

// nullSpace fills basis with the 9-len(rows) matrices perpendicular to rows,
// which it overwrites. It fails if the rows are dependent.
func nullSpace(basis, rows []mat3.Matrix) bool {
	var pivots [9]int
	var used uint
	for i := range rows {
		row := &rows[i]
		pivot, largest := 0, 0.0
		for j := range row {
			if size := math.Abs(row[j]); size > largest {
				pivot, largest = j, size
			}
		}
		if largest < 1e-11 {
			return false
		}
		pivots[i], used = pivot, used|1<<pivot
		s := 1 / row[pivot]
		r0, r1, r2, r3, r4, r5, r6, r7, r8 := row[0]*s, row[1]*s, row[2]*s, row[3]*s, row[4]*s, row[5]*s, row[6]*s, row[7]*s, row[8]*s
		for k := range rows {
			o := &rows[k]
			c := o[pivot]
			o[0], o[1], o[2] = o[0]-c*r0, o[1]-c*r1, o[2]-c*r2
			o[3], o[4], o[5] = o[3]-c*r3, o[4]-c*r4, o[5]-c*r5
			o[6], o[7], o[8] = o[6]-c*r6, o[7]-c*r7, o[8]-c*r8
		}
		*row = mat3.Matrix{r0, r1, r2, r3, r4, r5, r6, r7, r8}
	}
	next := 0
	for free := range 9 {
		if used&(1<<free) != 0 || next == len(basis) {
			continue
		}
		basis[next] = mat3.Matrix{}
		basis[next][free] = 1
		for i := range rows {
			basis[next][pivots[i]] = -rows[i][free]
		}
		next++
	}
	return true
}

// moments is the lower triangle of a sum of outer products of 9-vectors.
type moments [81]float64

// outer is the sum of s·x·xᵀ over points x = (x, y, 1), as its six different entries.
type outer struct{ xx, xy, x, yy, y, one float64 }

func (o *outer) add(s, xx, xy, x, yy, y float64) {
	o.xx += s * xx
	o.xy += s * xy
	o.x += s * x
	o.yy += s * yy
	o.y += s * y
	o.one += s
}

// setBlock fills the 3x3 block that starts at a row and a column.
func (m *moments) setBlock(row, column int, o *outer) {
	for i, v := range [9]float64{o.xx, o.xy, o.x, o.xy, o.yy, o.y, o.x, o.y, o.one} {
		m[9*(row+i/3)+column+i%3] = v
	}
}

// epipolarMoments sums the weighted rows of n correspondences. Every 3x3 block
// is x1·x1ᵀ times an entry of x2·x2ᵀ.
func epipolarMoments(n int, at func(i int) (p Correspondence, weight float64)) (m moments) {
	var blocks [6]outer
	for i := range n {
		p, w := at(i)
		xx, xy, yy, u, v := p.X1*p.X1, p.X1*p.Y1, p.Y1*p.Y1, w*p.X2, w*p.Y2
		blocks[0].add(u*p.X2, xx, xy, p.X1, yy, p.Y1)
		blocks[1].add(u*p.Y2, xx, xy, p.X1, yy, p.Y1)
		blocks[2].add(v*p.Y2, xx, xy, p.X1, yy, p.Y1)
		blocks[3].add(u, xx, xy, p.X1, yy, p.Y1)
		blocks[4].add(v, xx, xy, p.X1, yy, p.Y1)
		blocks[5].add(w, xx, xy, p.X1, yy, p.Y1)
	}
	for i, corner := range [...][2]int{{0, 0}, {3, 0}, {3, 3}, {6, 0}, {6, 3}, {6, 6}} {
		m.setBlock(corner[0], corner[1], &blocks[i])
	}
	return m
}

// leastDirection returns the eigenvector of the least eigenvalue, by inverse
// iteration, or zero if there is none. It overwrites m.
func (m *moments) leastDirection() mat3.Matrix {
	var trace float64
	for i := range 9 {
		trace += m[10*i]
	}
	for i := range 9 {
		m[10*i] += 1e-13 * trace
	}
	if !cholesky(m[:], 9) {
		return mat3.Matrix{}
	}
	v := mat3.Matrix{0.31, -0.47, 0.13, 0.53, 0.29, -0.19, -0.37, 0.23, 0.41}
	for range 30 {
		previous := v
		solveCholesky(m[:], v[:])
		if v = v.Unit(); math.Abs(v.Dot(previous)-1) < 1e-13 {
			break
		}
	}
	return v
}

// cholesky factors the n x n matrix whose lower triangle is in a, in place. The
// diagonal of the factor is stored inverted.
func cholesky(a []float64, n int) bool {
	for i := range n {
		for j := 0; j <= i; j++ {
			sum := a[i*n+j]
			for k := range j {
				sum -= a[i*n+k] * a[j*n+k]
			}
			switch {
			case j < i:
				a[i*n+j] = sum * a[j*n+j]
			case sum > 0:
				a[i*n+i] = 1 / math.Sqrt(sum)
			default:
				return false
			}
		}
	}
	return true
}

func solveLower(factor, x []float64) {
	n := len(x)
	for i := range n {
		sum := x[i]
		for k := range i {
			sum -= factor[i*n+k] * x[k]
		}
		x[i] = sum * factor[i*n+i]
	}
}

func solveCholesky(factor, x []float64) {
	solveLower(factor, x)
	n := len(x)
	for i := n - 1; i >= 0; i-- {
		sum := x[i]
		for k := i + 1; k < n; k++ {
			sum -= factor[k*n+i] * x[k]
		}
		x[i] = sum * factor[i*n+i]
	}
}

// conditioner centres each image's points and scales them to a root mean
// square radius of √2, which linear fits need to be accurate.
type conditioner struct {
	mean           Correspondence
	scale1, scale2 float64
}

func newConditioner(corrs []Correspondence) conditioner {
	var sum Correspondence
	for _, p := range corrs {
		sum.X1, sum.Y1, sum.X2, sum.Y2 = sum.X1+p.X1, sum.Y1+p.Y1, sum.X2+p.X2, sum.Y2+p.Y2
	}
	n := float64(len(corrs))
	c := conditioner{Correspondence{X1: sum.X1 / n, Y1: sum.Y1 / n, X2: sum.X2 / n, Y2: sum.Y2 / n}, 1, 1}
	var spread1, spread2 float64
	for i := range corrs {
		p := c.apply(&corrs[i])
		spread1 += p.X1*p.X1 + p.Y1*p.Y1
		spread2 += p.X2*p.X2 + p.Y2*p.Y2
	}
	c.scale1, c.scale2 = math.Sqrt(2*n/spread1), math.Sqrt(2*n/spread2)
	return c
}

func (c *conditioner) apply(p *Correspondence) Correspondence {
	return Correspondence{
		X1: (p.X1 - c.mean.X1) * c.scale1, Y1: (p.Y1 - c.mean.Y1) * c.scale1,
		X2: (p.X2 - c.mean.X2) * c.scale2, Y2: (p.Y2 - c.mean.Y2) * c.scale2,
	}
}

func (c *conditioner) matrices() (first, second mat3.Matrix) {
	s, t := c.scale1, c.scale2
	return mat3.Matrix{s, 0, -s * c.mean.X1, 0, s, -s * c.mean.Y1, 0, 0, 1},
		mat3.Matrix{t, 0, -t * c.mean.X2, 0, t, -t * c.mean.Y2, 0, 0, 1}
}
