package delaunay

import "math/bits"

// MaxSide is the longest side of a rectangle that a Mesh can cover.
const MaxSide = 1 << 24

// Up to this side, the in-circle determinant fits in 64 bits.
const maxSmallSide = 1 << 14

// Point is a vertex of a mesh.
type Point struct{ X, Y int32 }

// orient returns twice the signed area of the triangle abc.
func orient(a, b, c Point) int64 {
	return int64(b.X-a.X)*int64(c.Y-a.Y) - int64(b.Y-a.Y)*int64(c.X-a.X)
}

// inCircle reports whether d is strictly inside the circle through abc, a
// triangle of positive area.
func inCircle(a, b, c, d Point, small bool) bool {
	ax, ay := int64(a.X-d.X), int64(a.Y-d.Y)
	bx, by := int64(b.X-d.X), int64(b.Y-d.Y)
	cx, cy := int64(c.X-d.X), int64(c.Y-d.Y)
	liftA, liftB, liftC := ax*ax+ay*ay, bx*bx+by*by, cx*cx+cy*cy
	areaA, areaB, areaC := bx*cy-by*cx, cx*ay-cy*ax, ax*by-ay*bx
	if small {
		return liftA*areaA+liftB*areaB+liftC*areaC > 0
	}
	sum := int128{}.addProduct(liftA, areaA).addProduct(liftB, areaB).addProduct(liftC, areaC)
	return sum.high > 0 || sum.high == 0 && sum.low > 0
}

type int128 struct {
	high int64
	low  uint64
}

func (s int128) addProduct(nonNegative, signed int64) int128 {
	high, low := bits.Mul64(uint64(nonNegative), uint64(signed))
	if signed < 0 {
		high -= uint64(nonNegative)
	}
	low, carry := bits.Add64(s.low, low, 0)
	return int128{s.high + int64(high+carry), low}
}

// Rank returns the place of p on a Hilbert curve through a square of the given
// side. Points of similar rank are close, and distinct points differ in rank.
func Rank(p Point, side int32) uint64 {
	x, y := uint64(p.X), uint64(p.Y)
	var rank uint64
	for bit := bits.Len32(uint32(side)) - 1; bit >= 0; bit-- {
		right, down := x>>bit&1, y>>bit&1
		rank = rank<<2 | (3*right ^ down)
		swap, mirror := down-1, -(right &^ down)
		exchanged := (x ^ y) & swap
		x, y = x^exchanged^mirror, y^exchanged^mirror
	}
	return rank
}
