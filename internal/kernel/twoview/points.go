// Package twoview holds the solvers, residuals and refiners of two-view
// geometry. They expect coordinates centred on each image and of about unit size.
package twoview

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Correspondence is a point in each of two images.
type Correspondence struct {
	X1, Y1, X2, Y2 float64
	// Weight multiplies the correspondence's squared error: it is the inverse of its variance.
	Weight float64
	// Others is the number of further correspondences that this one stands for in a [Loss].
	Others float64
}

// First returns the homogeneous point in the first image.
func (p Correspondence) First() mat3.Vector { return mat3.Vector{p.X1, p.Y1, 1} }

// Second returns the homogeneous point in the second image.
func (p Correspondence) Second() mat3.Vector { return mat3.Vector{p.X2, p.Y2, 1} }

// Lanes is the number of correspondences that a kernel handles at once.
const Lanes = 8

type block struct{ x1, y1, x2, y2, weight [Lanes]float32 }

// Points is a list of correspondences laid out for scoring. It has a buffer of its own,
// so it is not safe for concurrent use.
type Points struct {
	All    []Correspondence
	blocks []block
	errors []float32
}

// NewPoints keeps correspondences, which must not change afterwards.
func NewPoints(corrs []Correspondence) *Points {
	blocks := make([]block, (len(corrs)+Lanes-1)/Lanes)
	for i, p := range corrs {
		b, lane := &blocks[i/Lanes], i%Lanes
		b.x1[lane], b.y1[lane] = float32(p.X1), float32(p.Y1)
		b.x2[lane], b.y2[lane] = float32(p.X2), float32(p.Y2)
		b.weight[lane] = float32(p.Weight)
	}
	// Padding gets errors of NaN, which pass no threshold.
	for i := len(corrs); i < len(blocks)*Lanes; i++ {
		blocks[i/Lanes].weight[i%Lanes] = float32(math.NaN())
	}
	return &Points{corrs, blocks, make([]float32, len(blocks)*Lanes)}
}

// Relation says what a matrix means.
type Relation int

// The relations.
const (
	// Epipolar is x2ᵀ·M·x1 = 0.
	Epipolar Relation = iota
	// Projective is x2 ~ M·x1.
	Projective
)

// Errors holds weighted squared Sampson distances, padded with NaN to a multiple of Lanes.
type Errors []float32

// Errors returns the errors of all correspondences. They last until the next call.
func (p *Points) Errors(r Relation, m *mat3.Matrix) Errors {
	return p.ErrorsIn(r, m, 0, len(p.errors))
}

// ErrorsIn is Errors for the correspondences from one multiple of Lanes up to another,
// or to the end if that comes first.
func (p *Points) ErrorsIn(r Relation, m *mat3.Matrix, from, to int) Errors {
	to = min(to, len(p.errors))
	var narrow [9]float32
	for i, v := range m {
		narrow[i] = float32(v)
	}
	dst, blocks := p.errors[from:to], p.blocks[from/Lanes:to/Lanes]
	if r == Epipolar {
		epipolarErrors(dst, blocks, &narrow)
	} else {
		projectiveErrors(dst, blocks, &narrow)
	}
	return dst
}

// Tally returns the number of errors up to limit, and the sum of
// max(0, 1 - error/reach), which ranks models as MSAC does.
func (e Errors) Tally(limit, reach float64) (count int, score float64) {
	count, sum := tally(e, float32(limit), float32(1/reach))
	return count, float64(sum)
}

// Within appends to dst the indices of the errors up to limit.
func (e Errors) Within(dst []int, limit float64) []int {
	n := len(dst)
	dst = slices.Grow(dst, len(e))[:n+len(e)]
	for i, v := range e {
		// Storing every index spares a branch that cannot be predicted.
		dst[n] = i
		if v <= float32(limit) {
			n++
		}
	}
	return dst[:n]
}

// Select appends to dst the correspondences whose errors are at most limit.
func (p *Points) Select(dst []Correspondence, r Relation, m *mat3.Matrix, limit float64) []Correspondence {
	for i, v := range p.Errors(r, m) {
		if v <= float32(limit) {
			dst = append(dst, p.All[i])
		}
	}
	return dst
}

// epipolarTerms returns x2ᵀ·f·x1 and the squared lengths of its gradients in
// the second and the first image.
func epipolarTerms(f *mat3.Matrix, p *Correspondence) (residual, second, first float64) {
	a := f[0]*p.X1 + f[1]*p.Y1 + f[2]
	b := f[3]*p.X1 + f[4]*p.Y1 + f[5]
	c := f[0]*p.X2 + f[3]*p.Y2 + f[6]
	d := f[1]*p.X2 + f[4]*p.Y2 + f[7]
	return a*p.X2 + b*p.Y2 + f[6]*p.X1 + f[7]*p.Y1 + f[8], a*a + b*b, c*c + d*d
}

// SymmetricEpipolarError returns the sum of the squared distances from each
// point to the other's epipolar line.
func SymmetricEpipolarError(f *mat3.Matrix, p *Correspondence) float64 {
	r, second, first := epipolarTerms(f, p)
	return r * r * (1/second + 1/first)
}

// Transfer maps a point through a homography.
func Transfer(h *mat3.Matrix, x, y float64) (u, v float64) {
	w := 1 / (h[6]*x + h[7]*y + h[8])
	return (h[0]*x + h[1]*y + h[2]) * w, (h[3]*x + h[4]*y + h[5]) * w
}

// TransferError returns the larger of the squared distances from each point to
// the other's image under h or its inverse.
func TransferError(h, inverse *mat3.Matrix, p *Correspondence) float64 {
	x2, y2 := Transfer(h, p.X1, p.Y1)
	x1, y1 := Transfer(inverse, p.X2, p.Y2)
	x1, y1, x2, y2 = x1-p.X1, y1-p.Y1, x2-p.X2, y2-p.Y2
	return max(x1*x1+y1*y1, x2*x2+y2*y2)
}
