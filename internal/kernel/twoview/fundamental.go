package twoview

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// SevenPoint appends to dst the up to three fundamental matrices that fit seven
// correspondences and can have all of them in front of both cameras.
func SevenPoint(dst []mat3.Matrix, sample []Correspondence) []mat3.Matrix {
	var rows [7]mat3.Matrix
	for i := range rows {
		rows[i] = epipolarRow(&sample[i])
	}
	var basis [2]mat3.Matrix
	if !nullSpace(basis[:], rows[:]) {
		return dst
	}
	a, b := &basis[0], &basis[1]
	if math.Abs(a.Det()) < math.Abs(b.Det()) {
		a, b = b, a
	}
	// det(s·a + b) is a cubic in s.
	lead := 1 / a.Det()
	roots, n := cubicRoots(a.Cofactors().Dot(*b)*lead, b.Cofactors().Dot(*a)*lead, b.Det()*lead)
	for _, s := range roots[:n] {
		var f mat3.Matrix
		for i := range f {
			f[i] = s*a[i] + b[i]
		}
		if Oriented(&f, sample) {
			dst = append(dst, f.Unit())
		}
	}
	return dst
}

// cubicRoots returns the real roots of x³ + a·x² + b·x + c.
func cubicRoots(a, b, c float64) (roots [3]float64, n int) {
	shift := a / 3
	q := shift*shift - b/3
	r := shift*shift*shift - shift*b/2 + c/2
	if excess := r*r - q*q*q; !(excess < 0) {
		u := -math.Copysign(math.Cbrt(math.Abs(r)+math.Sqrt(excess)), r)
		if u != 0 {
			u += q / u
		}
		return [3]float64{u - shift}, 1
	}
	radius := math.Sqrt(q)
	sin, cos := math.Sincos(math.Acos(max(-1, min(1, r/(q*radius)))) / 3)
	sin *= math.Sqrt(3)
	return [3]float64{-2*radius*cos - shift, radius*(cos+sin) - shift, radius*(cos-sin) - shift}, 3
}

// Side has one sign for all correspondences that lie in front of both cameras. The
// epipole is f.LeftNull().
func Side(f *mat3.Matrix, epipole mat3.Vector, p *Correspondence) float64 {
	return (epipole[1]-epipole[2]*p.Y2)*(f[0]*p.X1+f[1]*p.Y1+f[2]) +
		(epipole[2]*p.X2-epipole[0])*(f[3]*p.X1+f[4]*p.Y1+f[5])
}

// Oriented reports whether all correspondences have the same Side.
func Oriented(f *mat3.Matrix, corrs []Correspondence) bool {
	epipole := f.LeftNull()
	first := Side(f, epipole, &corrs[0])
	for i := 1; i < len(corrs); i++ {
		if !(first*Side(f, epipole, &corrs[i]) > 0) {
			return false
		}
	}
	return true
}

// FitFundamental is the normalised eight-point method. Given an earlier
// estimate, it weighs the rows so as to approach the Sampson error. It returns
// zero if the correspondences fix no matrix.
func FitFundamental(corrs []Correspondence, earlier *mat3.Matrix) mat3.Matrix {
	if len(corrs) < 8 {
		return mat3.Matrix{}
	}
	c := newConditioner(corrs)
	sums := epipolarMoments(len(corrs), func(i int) (Correspondence, float64) {
		weight := corrs[i].Weight
		if earlier != nil {
			_, second, first := epipolarTerms(earlier, &corrs[i])
			weight /= second + first
		}
		return c.apply(&corrs[i]), weight
	})
	u, s, v := sums.leastDirection().SVD()
	first, second := c.matrices()
	return second.T().Mul(u).Mul(mat3.Matrix{0: s[0], 4: s[1]}).Mul(v.T()).Mul(first).Unit()
}

// FromParallax returns the fundamental matrix that agrees with a plane's
// homography and with two correspondences off that plane.
func FromParallax(h *mat3.Matrix, p, q Correspondence) mat3.Matrix {
	epipole := p.Second().Cross(h.Apply(p.First())).Cross(q.Second().Cross(h.Apply(q.First())))
	return epipole.Skew().Mul(*h).Unit()
}

// Condense returns about n correspondences that constrain a fundamental matrix nearly as
// all of them do. Each is kept in proportion to its leverage, so that the few
// off a dominant plane survive, and stands for those left out.
func Condense(corrs []Correspondence, n int) []Correspondence {
	if len(corrs) <= n {
		return slices.Clone(corrs)
	}
	sums := epipolarMoments(len(corrs), func(i int) (Correspondence, float64) { return corrs[i], 1 })
	// The ridge, about a pixel's worth, keeps noise from counting as leverage.
	const ridge = 1e-6
	for i := range 9 {
		sums[10*i] += ridge * float64(len(corrs))
	}
	if !cholesky(sums[:], 9) {
		return slices.Clone(corrs)
	}
	kept := make([]Correspondence, 0, n+1)
	credit := 0.5
	for i := range corrs {
		p := corrs[i]
		// Leverages add up to about eight.
		chance := min(1, leverage(&sums, &p)*float64(n)/8)
		if credit += chance; credit >= 1 {
			credit--
			p.Others = 1/chance - 1
			kept = append(kept, p)
		}
	}
	return kept
}

// leverage returns |L⁻¹·row|² for a correspondence's row and the Cholesky factor L of the moments.
func leverage(l *moments, p *Correspondence) float64 {
	a := p.X2 * p.X1 * l[0]
	b := (p.X2*p.Y1 - l[9]*a) * l[10]
	c := (p.X2 - l[18]*a - l[19]*b) * l[20]
	d := (p.Y2*p.X1 - l[27]*a - l[28]*b - l[29]*c) * l[30]
	e := (p.Y2*p.Y1 - l[36]*a - l[37]*b - l[38]*c - l[39]*d) * l[40]
	f := (p.Y2 - l[45]*a - l[46]*b - l[47]*c - l[48]*d - l[49]*e) * l[50]
	g := (p.X1 - l[54]*a - l[55]*b - l[56]*c - l[57]*d - l[58]*e - l[59]*f) * l[60]
	h := (p.Y1 - l[63]*a - l[64]*b - l[65]*c - l[66]*d - l[67]*e - l[68]*f - l[69]*g) * l[70]
	i := (1 - l[72]*a - l[73]*b - l[74]*c - l[75]*d - l[76]*e - l[77]*f - l[78]*g - l[79]*h) * l[80]
	return a*a + b*b + c*c + d*d + e*e + f*f + g*g + h*h + i*i
}
