package cpu

import "testing"

func TestCapNeverRaisesThePath(t *testing.T) {
	narrow, wide := []Path{Portable, AVX2}, []Path{Portable, AVX2, AVX512}
	for _, c := range []struct {
		supported []Path
		limit     string
		want      Path
	}{
		{wide, "", AVX512},
		{wide, "AVX2", AVX2},
		{wide, "portable", Portable},
		{wide, "neon", Portable},
		{narrow, "avx512", AVX2},
	} {
		if got, err := choose(c.supported, c.limit); got != c.want || err != nil {
			t.Errorf("choose(%v, %q) = %v, %v; want %v", c.supported, c.limit, got, err, c.want)
		}
	}
	if _, err := choose(wide, "sse"); err == nil {
		t.Error("an unknown name was accepted")
	}
}
