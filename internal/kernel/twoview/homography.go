package twoview

import "github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"

// FourPoint appends to dst the homography of four correspondences, unless three are
// collinear or one of their triangles is mirrored.
func FourPoint(dst []mat3.Matrix, sample []Correspondence) []mat3.Matrix {
	first := mat3.FromRows(sample[0].First(), sample[1].First(), sample[2].First())
	second := mat3.FromRows(sample[0].Second(), sample[1].Second(), sample[2].Second())
	const leastAreaProduct = 1e-18
	if !(first.Det()*second.Det() > leastAreaProduct) {
		return dst
	}
	// The signed areas that the fourth point makes with each side of the triangle.
	sides := first.Cofactors()
	areas1, areas2 := sides.Apply(sample[3].First()), second.Cofactors().Apply(sample[3].Second())
	var stretch mat3.Matrix
	for i := range 3 {
		if !(areas1[i]*areas2[i] > leastAreaProduct) {
			return dst
		}
		stretch[4*i] = areas2[i] / areas1[i]
	}
	return append(dst, second.T().Mul(stretch).Mul(sides).Unit())
}

// FitHomography is the normalised direct linear transform. It returns zero if
// the correspondences fix no matrix.
func FitHomography(corrs []Correspondence) mat3.Matrix {
	if len(corrs) < 4 {
		return mat3.Matrix{}
	}
	c := newConditioner(corrs)
	// Every 3x3 block of the moments is x1·x1ᵀ times one of four factors.
	var blocks [4]outer
	for i := range corrs {
		p, w := c.apply(&corrs[i]), corrs[i].Weight
		xx, xy, yy := p.X1*p.X1, p.X1*p.Y1, p.Y1*p.Y1
		blocks[0].add(w, xx, xy, p.X1, yy, p.Y1)
		blocks[1].add(-w*p.X2, xx, xy, p.X1, yy, p.Y1)
		blocks[2].add(-w*p.Y2, xx, xy, p.X1, yy, p.Y1)
		blocks[3].add(w*(p.X2*p.X2+p.Y2*p.Y2), xx, xy, p.X1, yy, p.Y1)
	}
	var sums moments
	for _, at := range [...]struct{ row, column, block int }{{0, 0, 0}, {3, 3, 0}, {6, 0, 1}, {6, 3, 2}, {6, 6, 3}} {
		sums.setBlock(at.row, at.column, &blocks[at.block])
	}
	first, second := c.matrices()
	return second.Inverse().Mul(sums.leastDirection()).Mul(first).Unit()
}

// PlaneThrough returns the homography, among those that f allows, of the plane
// through three correspondences. It is zero if they are collinear.
func PlaneThrough(f *mat3.Matrix, corrs [3]Correspondence) mat3.Matrix {
	epipole := f.LeftNull().Unit()
	base := epipole.Skew().Mul(*f)
	var offsets mat3.Vector
	for i, p := range corrs {
		line := p.Second().Cross(epipole)
		offsets[i] = p.Second().Cross(base.Apply(p.First())).Dot(line) / line.Dot(line)
	}
	solver := mat3.FromRows(corrs[0].First(), corrs[1].First(), corrs[2].First()).Inverse()
	if solver == (mat3.Matrix{}) {
		return solver
	}
	return base.Add(epipole.Outer(solver.Apply(offsets)).Scale(-1)).Unit()
}
