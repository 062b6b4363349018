// Package mat3 is 3x3 linear algebra on values that stay on the stack.
package mat3

import "math"

// Vector is a point, a line or a direction.
type Vector [3]float64

// Matrix is row-major.
type Matrix [9]float64

// Identity returns the identity matrix.
func Identity() Matrix { return Matrix{0: 1, 4: 1, 8: 1} }

// Dot returns v·w.
func (v Vector) Dot(w Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// Cross returns v×w.
func (v Vector) Cross(w Vector) Vector {
	return Vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

// Add returns v+w.
func (v Vector) Add(w Vector) Vector { return Vector{v[0] + w[0], v[1] + w[1], v[2] + w[2]} }

// Scale returns s·v.
func (v Vector) Scale(s float64) Vector { return Vector{s * v[0], s * v[1], s * v[2]} }

// Norm returns the length of v.
func (v Vector) Norm() float64 { return math.Sqrt(v.Dot(v)) }

// Unit returns v at length one, or zero if v is zero.
func (v Vector) Unit() Vector {
	if n := v.Norm(); n > 0 {
		return v.Scale(1 / n)
	}
	return Vector{}
}

// Angle returns the angle between v and w, in radians.
func (v Vector) Angle(w Vector) float64 { return math.Atan2(v.Cross(w).Norm(), v.Dot(w)) }

// Skew returns the matrix that maps w to v×w.
func (v Vector) Skew() Matrix { return Matrix{0, -v[2], v[1], v[2], 0, -v[0], -v[1], v[0], 0} }

// Outer returns v·wᵀ.
func (v Vector) Outer(w Vector) Matrix {
	return FromRows(w.Scale(v[0]), w.Scale(v[1]), w.Scale(v[2]))
}

// Perpendicular returns some unit vector at a right angle to v.
func (v Vector) Perpendicular() Vector {
	if math.Abs(v[0]) > math.Abs(v[2]) {
		return Vector{-v[1], v[0], 0}.Unit()
	}
	if v == (Vector{}) {
		return Vector{1, 0, 0}
	}
	return Vector{0, -v[2], v[1]}.Unit()
}

// Rotation returns the turn about v by its length in radians.
func Rotation(v Vector) Matrix {
	k := v.Unit().Skew()
	sin, cos := math.Sincos(v.Norm())
	return Identity().Add(k.Scale(sin)).Add(k.Mul(k).Scale(1 - cos))
}

// FromRows stacks three rows.
func FromRows(a, b, c Vector) Matrix {
	return Matrix{a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2]}
}

// Row returns row i.
func (m Matrix) Row(i int) Vector { return Vector{m[3*i], m[3*i+1], m[3*i+2]} }

// Column returns column i.
func (m Matrix) Column(i int) Vector { return Vector{m[i], m[3+i], m[6+i]} }

// T returns the transpose.
func (m Matrix) T() Matrix { return Matrix{m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]} }

// Apply returns m·v.
func (m Matrix) Apply(v Vector) Vector {
	return Vector{
		m[0]*v[0] + m[1]*v[1] + m[2]*v[2],
		m[3]*v[0] + m[4]*v[1] + m[5]*v[2],
		m[6]*v[0] + m[7]*v[1] + m[8]*v[2],
	}
}

// Mul returns m·n.
func (m Matrix) Mul(n Matrix) Matrix {
	var p Matrix
	for i := 0; i < 9; i += 3 {
		p[i] = m[i]*n[0] + m[i+1]*n[3] + m[i+2]*n[6]
		p[i+1] = m[i]*n[1] + m[i+1]*n[4] + m[i+2]*n[7]
		p[i+2] = m[i]*n[2] + m[i+1]*n[5] + m[i+2]*n[8]
	}
	return p
}

// Add returns m+n.
func (m Matrix) Add(n Matrix) Matrix {
	for i := range m {
		m[i] += n[i]
	}
	return m
}

// Scale returns s·m.
func (m Matrix) Scale(s float64) Matrix {
	for i := range m {
		m[i] *= s
	}
	return m
}

// Dot returns the sum of the products of like entries.
func (m Matrix) Dot(n Matrix) float64 {
	var sum float64
	for i := range m {
		sum += m[i] * n[i]
	}
	return sum
}

// Unit returns m at Frobenius norm one, or zero if m is zero or not finite.
func (m Matrix) Unit() Matrix {
	if n := m.Dot(m); n > 0 && !math.IsInf(n, 0) {
		return m.Scale(1 / math.Sqrt(n))
	}
	return Matrix{}
}

// Det returns the determinant.
func (m Matrix) Det() float64 {
	return m[0]*(m[4]*m[8]-m[5]*m[7]) - m[1]*(m[3]*m[8]-m[5]*m[6]) + m[2]*(m[3]*m[7]-m[4]*m[6])
}

// Cofactors returns the matrix of cofactors: det(m)·m⁻ᵀ.
func (m Matrix) Cofactors() Matrix {
	return Matrix{
		m[4]*m[8] - m[5]*m[7], m[5]*m[6] - m[3]*m[8], m[3]*m[7] - m[4]*m[6],
		m[2]*m[7] - m[1]*m[8], m[0]*m[8] - m[2]*m[6], m[1]*m[6] - m[0]*m[7],
		m[1]*m[5] - m[2]*m[4], m[2]*m[3] - m[0]*m[5], m[0]*m[4] - m[1]*m[3],
	}
}

// Inverse returns m⁻¹, or zero if m is singular.
func (m Matrix) Inverse() Matrix {
	det := m.Det()
	if det == 0 {
		return Matrix{}
	}
	return m.Cofactors().T().Scale(1 / det)
}

// LeftNull returns a vector e with eᵀm = 0, for m of rank two. Its length is arbitrary.
func (m Matrix) LeftNull() Vector {
	c := m.Cofactors()
	best, longest := 0, 0.0
	for i := range 3 {
		if n := c[i]*c[i] + c[3+i]*c[3+i] + c[6+i]*c[6+i]; n > longest {
			best, longest = i, n
		}
	}
	return c.Column(best)
}

// SVD factors m as u·diag(s)·vᵀ with rotations u and v. The values fall in
// magnitude, and only the last can be negative.
func (m Matrix) SVD() (u Matrix, s Vector, v Matrix) {
	// One-sided Jacobi: turn pairs of columns until all are perpendicular.
	columns := [3]Vector{m.Column(0), m.Column(1), m.Column(2)}
	basis := [3]Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	planes := [3][2]int{{0, 1}, {1, 2}, {0, 2}}
	for sweep, turned := 0, true; turned && sweep < 20; sweep++ {
		turned = false
		for _, plane := range planes {
			i, j := plane[0], plane[1]
			ii, jj, ij := columns[i].Dot(columns[i]), columns[j].Dot(columns[j]), columns[i].Dot(columns[j])
			if !(ij*ij > 1e-30*ii*jj && min(ii, jj) > 1e-32*max(ii, jj)) {
				continue
			}
			cot := (jj - ii) / (2 * ij)
			tan := math.Copysign(1/(math.Abs(cot)+math.Sqrt(1+cot*cot)), cot)
			cos := 1 / math.Sqrt(1+tan*tan)
			columns[i], columns[j] = turn(columns[i], columns[j], cos, cos*tan)
			basis[i], basis[j] = turn(basis[i], basis[j], cos, cos*tan)
			turned = true
		}
	}
	for _, i := range [3]int{0, 1, 0} {
		if columns[i].Dot(columns[i]) < columns[i+1].Dot(columns[i+1]) {
			columns[i], columns[i+1] = turn(columns[i], columns[i+1], 0, 1)
			basis[i], basis[i+1] = turn(basis[i], basis[i+1], 0, 1)
		}
	}
	first, second := columns[0].Unit(), columns[1].Unit()
	if first == (Vector{}) {
		first = Vector{1, 0, 0}
	}
	if columns[1].Norm() <= 1e-14*columns[0].Norm() {
		second = first.Perpendicular()
	}
	third := first.Cross(second)
	s = Vector{columns[0].Norm(), columns[1].Norm(), third.Dot(columns[2])}
	return FromRows(first, second, third).T(), s, FromRows(basis[0], basis[1], basis[2]).T()
}

func turn(a, b Vector, cos, sin float64) (Vector, Vector) {
	return a.Scale(cos).Add(b.Scale(-sin)), a.Scale(sin).Add(b.Scale(cos))
}
