package mat3

import (
	"math"
	"math/rand/v2"
	"testing"
)

func distance(a, b Matrix) float64 {
	d := a.Add(b.Scale(-1))
	return math.Sqrt(d.Dot(d))
}

func randomOfRank(r *rand.Rand, rank int) (m Matrix) {
	vector := func() Vector { return Vector{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()} }
	for range rank {
		m = m.Add(vector().Outer(vector()))
	}
	return m
}

func TestSVDAtEveryRank(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 2000 {
		m := randomOfRank(r, i%4)
		u, s, v := m.SVD()
		if d := distance(u.Mul(Matrix{0: s[0], 4: s[1], 8: s[2]}).Mul(v.T()), m); !(d < 1e-12) {
			t.Fatalf("%v: the product is off by %g", m, d)
		}
		if s[0] < s[1] || s[1]+1e-14 < math.Abs(s[2]) {
			t.Fatalf("%v: values %v are out of order", m, s)
		}
		for _, q := range []Matrix{u, v} {
			if !(distance(q.Mul(q.T()), Identity()) < 1e-12 && q.Det() > 0) {
				t.Fatalf("%v: %v is no rotation", m, q)
			}
		}
	}
}

func TestInverseAndLeftNull(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		m := randomOfRank(r, 4)
		if d := distance(m.Mul(m.Inverse()), Identity()); d > 1e-9 {
			t.Fatalf("%v times its inverse is off by %g", m, d)
		}
		m = randomOfRank(r, 2)
		if e := m.LeftNull().Unit(); e == (Vector{}) || m.T().Apply(e).Norm() > 1e-10 {
			t.Fatalf("%v is no left null vector of %v", e, m)
		}
	}
}
