package coherence

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

func TestOnlyMatchesThatMoveTogetherAreCoherent(t *testing.T) {
	const right, wrong = 300, 100
	r, local := rand.New(rand.NewPCG(1, 1)), Affine{0.8, -0.5, 0.4, 0.9}
	corrs := make([]twoview.Correspondence, right+wrong)
	for i := range corrs {
		p := twoview.Correspondence{X1: r.Float64(), Y1: r.Float64(), X2: 3 + r.Float64(), Y2: r.Float64()}
		if i < right {
			p.X2, p.Y2 = local.Apply(p.X1, p.Y1)
		}
		corrs[i] = p
	}
	maps := slices.Repeat([]Affine{local}, len(corrs))
	for _, symmetric := range []bool{false, true} {
		test := Test{Radius: 0.2, MinDistance: 0.005, Slack: 0.1, Votes: 3, Symmetric: symmetric}
		for i, coherent := range test.Run(corrs, maps) {
			if coherent != (i < right) {
				t.Errorf("%+v: match %d is coherent: %v", test, i, coherent)
			}
		}
		if slices.Contains(test.Run(slices.Repeat(corrs[:1], 9), maps), true) {
			t.Errorf("%+v: copies of one match agree", test)
		}
	}
}
