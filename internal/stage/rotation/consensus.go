package rotation

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/coherence"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// maxVoters bounds the time: only the best matches are compared.
	maxVoters = 400
	// A match counts if minAgreeing others lie where it predicts, to within
	// maxStepError times their distance.
	minAgreeing, maxStepError = 3, 0.5
	// Those lie at least minDistance pixels away, and within neighbourhood long sides.
	minDistance, neighbourhood = 8, 0.25
	// Rotations whose cosine is above this, 25° apart, are the same.
	sameRotation = 0.906
)

// consensus returns the in-plane rotation, in radians, that most matches show,
// and how many show it. It counts only matches that their neighbours agree with.
// The matches must be sorted by score.
func consensus(a, b *feature.Set, matches []feature.Match) (angle float64, support int) {
	n := min(len(matches), maxVoters)
	corrs, maps, directions := make([]twoview.Correspondence, n), make([]coherence.Affine, n), make([]direction, n)
	for i, m := range matches[:n] {
		p, q := &a.Frames[m.A], &b.Frames[m.B]
		corrs[i] = twoview.Correspondence{X1: float64(p.X), Y1: float64(p.Y), X2: float64(q.X), Y2: float64(q.Y)}
		maps[i], directions[i] = nearestSimilarity(p.A, q.A)
	}
	test := coherence.Test{
		Radius: neighbourhood * float64(max(a.Width, a.Height, b.Width, b.Height)), MinDistance: minDistance,
		Slack: maxStepError, Votes: minAgreeing, Symmetric: true,
		Compatible: func(i, j int) bool { return directions[i].near(directions[j]) },
	}
	var votes []direction
	for i, coherent := range test.Run(corrs, maps) {
		if coherent {
			votes = append(votes, directions[i])
		}
	}
	for _, centre := range votes {
		cos, sin, count := 0.0, 0.0, 0
		for _, vote := range votes {
			if vote.near(centre) {
				cos, sin, count = cos+float64(vote.cos), sin+float64(vote.sin), count+1
			}
		}
		if count > support {
			angle, support = math.Atan2(sin, cos), count
		}
	}
	return angle, support
}

// nearestSimilarity returns the similarity nearest to q·p⁻¹, and its rotation.
func nearestSimilarity(p, q [4]float32) (coherence.Affine, direction) {
	along := float64(q[0]*p[3] - q[1]*p[2] + q[3]*p[0] - q[2]*p[1])
	across := float64(q[2]*p[3] - q[3]*p[2] + q[0]*p[1] - q[1]*p[0])
	by := towards(along, across)
	zoom := math.Sqrt(math.Abs(float64(q[0]*q[3]-q[1]*q[2]) / float64(p[0]*p[3]-p[1]*p[2])))
	cos, sin := zoom*float64(by.cos), zoom*float64(by.sin)
	return coherence.Affine{cos, -sin, sin, cos}, by
}

func (d direction) near(e direction) bool {
	return float64(d.cos)*float64(e.cos)+float64(d.sin)*float64(e.sin) > sameRotation
}
