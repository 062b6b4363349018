package twoview

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Polynomials in x, y and z, as coefficients of the monomials below.
type (
	linear    [4]float64
	quadratic [10]float64
	cubic     [20]float64
)

// A monomial is written as the decimal digits of its powers of x, y and z, so
// that multiplying is adding. The cubics are in Nistér's order of elimination.
var (
	linearTerms    = []int{100, 10, 1, 0}
	quadraticTerms = []int{200, 110, 101, 100, 20, 11, 10, 2, 1, 0}
	cubicTerms     = []int{300, 30, 210, 120, 201, 200, 21, 20, 111, 110, 102, 101, 100, 12, 11, 10, 3, 2, 1, 0}

	quadraticIndex = productIndex(linearTerms, quadraticTerms)
	cubicIndex     = productIndex(quadraticTerms, cubicTerms)
)

// productIndex says where in products each of terms lands when multiplied by a linear term.
func productIndex(terms, products []int) (index [10][4]uint8) {
	for i, term := range terms {
		for j, factor := range linearTerms {
			index[i][j] = uint8(slices.Index(products, term+factor))
		}
	}
	return index
}

func addProduct(dst, a []float64, b *linear, scale float64, index *[10][4]uint8) {
	for i, v := range a {
		at, s := &index[i], scale*v
		dst[at[0]] += s * b[0]
		dst[at[1]] += s * b[1]
		dst[at[2]] += s * b[2]
		dst[at[3]] += s * b[3]
	}
}

// FivePoint appends to dst the up to ten essential matrices that fit five correspondences
// of points at focal length one (Nistér, 2004).
func FivePoint(dst []mat3.Matrix, sample []Correspondence) []mat3.Matrix {
	var rows [5]mat3.Matrix
	for i := range rows {
		rows[i] = epipolarRow(&sample[i])
	}
	var basis [4]mat3.Matrix
	if !nullSpace(basis[:], rows[:]) {
		return dst
	}
	orthonormalize(&basis)
	system := essentialConstraints(&basis)
	if !eliminate(&system) {
		return dst
	}
	// Subtracting z times one row from the row above leaves x·p(z) + y·q(z) + r(z) = 0.
	var b [3][3]polynomial
	for i := range b {
		upper, lower := &system[4+2*i], &system[5+2*i]
		for j, span := range [3][2]int{{10, 13}, {13, 16}, {16, 20}} {
			for k := span[0]; k < span[1]; k++ {
				power := span[1] - 1 - k
				b[i][j][power] += upper[k]
				b[i][j][power+1] -= lower[k]
			}
		}
	}
	var det polynomial
	for i := range 3 {
		next, last := &b[(i+1)%3], &b[(i+2)%3]
		var minor polynomial
		minor.addProduct(next[0][:4], last[1][:4], 1)
		minor.addProduct(next[1][:4], last[0][:4], -1)
		det.addProduct(minor[:7], b[i][2][:5], 1)
	}
	var roots [maxDegree]float64
	for _, z := range det.realRoots(roots[:0]) {
		var at mat3.Matrix
		for i := range at {
			at[i] = horner(b[i/3][i%3][:5], z)
		}
		v := at.T().LeftNull()
		var e mat3.Matrix
		for i := range e {
			e[i] = v[0]*basis[0][i] + v[1]*basis[1][i] + v[2]*(z*basis[2][i]+basis[3][i])
		}
		if Oriented(&e, sample) {
			dst = append(dst, e.Unit())
		}
	}
	return dst
}

// orthonormalize also reflects the basis in an arbitrary plane. Simple motions
// line up with the plain basis in ways that make the elimination singular.
func orthonormalize(basis *[4]mat3.Matrix) {
	normal := [4]float64{0.2, 0.4, -0.55, math.Sqrt(0.4975)}
	var along mat3.Matrix
	for i := range basis {
		for j := range i {
			basis[i] = basis[i].Add(basis[j].Scale(-basis[i].Dot(basis[j])))
		}
		basis[i] = basis[i].Unit()
		along = along.Add(basis[i].Scale(normal[i]))
	}
	for i := range basis {
		basis[i] = basis[i].Add(along.Scale(-2 * normal[i]))
	}
}

// essentialConstraints expands 2·E·Eᵀ·E = trace(E·Eᵀ)·E and det E = 0 for E as
// the combination (x, y, z, 1) of basis.
func essentialConstraints(basis *[4]mat3.Matrix) (system [10]cubic) {
	var e [3][3]linear
	for i := range 9 {
		e[i/3][i%3] = linear{basis[0][i], basis[1][i], basis[2][i], basis[3][i]}
	}
	var gram [3][3]quadratic
	for i := range 3 {
		for j := 0; j <= i; j++ {
			for k := range 3 {
				addProduct(gram[i][j][:], e[i][k][:], &e[j][k], 1, &quadraticIndex)
			}
			gram[j][i] = gram[i][j]
		}
	}
	for term := range gram[0][0] {
		half := (gram[0][0][term] + gram[1][1][term] + gram[2][2][term]) / 2
		for i := range 3 {
			gram[i][i][term] -= half
		}
	}
	for i := range 3 {
		for j := range 3 {
			for k := range 3 {
				addProduct(system[3*i+j][:], gram[i][k][:], &e[k][j], 1, &cubicIndex)
			}
		}
		var minor quadratic
		addProduct(minor[:], e[1][(i+1)%3][:], &e[2][(i+2)%3], 1, &quadraticIndex)
		addProduct(minor[:], e[1][(i+2)%3][:], &e[2][(i+1)%3], -1, &quadraticIndex)
		addProduct(system[9][:], minor[:], &e[0][i], 1, &cubicIndex)
	}
	return system
}

// eliminate reduces rows 4 to 9 to one of the first ten monomials each.
func eliminate(system *[10]cubic) bool {
	for i := range system {
		pivot := i
		for k := i + 1; k < len(system); k++ {
			if math.Abs(system[k][i]) > math.Abs(system[pivot][i]) {
				pivot = k
			}
		}
		if !(math.Abs(system[pivot][i]) > 1e-14) {
			return false
		}
		system[i], system[pivot] = system[pivot], system[i]
		row, scale := &system[i], 1/system[i][i]
		for j := i; j < len(row); j++ {
			row[j] *= scale
		}
		for k := min(i+1, 4); k < len(system); k++ {
			if k == i {
				continue
			}
			other, factor := &system[k], system[k][i]
			for j := i; j < len(row); j++ {
				other[j] -= factor * row[j]
			}
		}
	}
	return true
}
