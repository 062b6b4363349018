package rotation

import (
	"math"
	"math/cmplx"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

const (
	// Only the best matches are compared, as each is compared with all others.
	maxBallots = 400
	// A match counts if this many others agree with it.
	minAgreeing = 3
	// Two matches are compared if they lie at least minDistance pixels apart, so
	// that they are not one corner, and within this share of the photo's side.
	minDistance   = 8
	neighbourhood = 0.25
	// They agree if the step between them in one photo predicts the step in the
	// other, to within this share of its length.
	maxStepError = 0.5
	// Turns whose cosine is above this, 25° apart, are the same turn.
	sameTurn = 0.906
)

// ballot is a match, with points and maps of the plane as complex numbers.
type ballot struct {
	a, b complex128
	// similarity takes steps near a to steps near b; turn is its direction.
	similarity, turn complex128
}

// consensus returns the turn, in radians, that most matches show, and how many
// show it. It counts only matches that lie among their neighbours as their frames
// predict, which wrong ones rarely do. The matches must be sorted by score.
func consensus(a, b *feature.Set, matches []feature.Match) (angle float64, support int) {
	ballots := make([]ballot, 0, min(len(matches), maxBallots))
	for _, m := range matches[:cap(ballots)] {
		ballots = append(ballots, newBallot(a.Frames[m.A], b.Frames[m.B]))
	}
	reach := neighbourhood * float64(max(a.Width, a.Height, b.Width, b.Height))
	var turns []complex128
	for i := range ballots {
		if ballots[i].confirmed(ballots, reach) {
			turns = append(turns, ballots[i].turn)
		}
	}
	for _, centre := range turns {
		sum, count := complex128(0), 0
		for _, turn := range turns {
			if dot(turn, centre) > sameTurn {
				sum += turn
				count++
			}
		}
		if count > support {
			angle, support = cmplx.Phase(sum), count
		}
	}
	return angle, support
}

func newBallot(a, b feature.Frame) ballot {
	// The similarity nearest to B·A⁻¹.
	p, q := a.A, b.A
	along := float64(q[0]*p[3] - q[1]*p[2] + q[3]*p[0] - q[2]*p[1])
	across := float64(q[2]*p[3] - q[3]*p[2] + q[0]*p[1] - q[1]*p[0])
	turn := towards(along, across)
	zoom := math.Sqrt(math.Abs(float64(q[0]*q[3]-q[1]*q[2]) / float64(p[0]*p[3]-p[1]*p[2])))
	unit := complex(float64(turn.cos), float64(turn.sin))
	return ballot{a: position(a), b: position(b), similarity: unit * complex(zoom, 0), turn: unit}
}

func (m *ballot) confirmed(others []ballot, reach float64) bool {
	agreeing := 0
	for i := range others {
		other := &others[i]
		stepA, stepB := other.a-m.a, other.b-m.b
		lengthA, lengthB := dot(stepA, stepA), dot(stepB, stepB)
		if max(lengthA, lengthB) > reach*reach || min(lengthA, lengthB) < minDistance*minDistance {
			continue
		}
		predicted := m.similarity * stepA
		miss, length := predicted-stepB, math.Sqrt(lengthB*dot(predicted, predicted))
		if dot(miss, miss) < maxStepError*maxStepError*length && dot(m.turn, other.turn) > sameTurn {
			if agreeing++; agreeing == minAgreeing {
				return true
			}
		}
	}
	return false
}

func position(f feature.Frame) complex128 { return complex(float64(f.X), float64(f.Y)) }

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }
