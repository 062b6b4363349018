package rotation

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/match"
)

// Vote is what the first features of two photos say about them.
type Vote struct {
	// Alignment is zero unless the evidence for another is clear.
	Alignment
	// Support counts the sampled matches that their neighbours agree with.
	// Photos that do not overlap have next to none.
	Support int
}

const (
	// The first round samples this many features, and settles most pairs.
	firstSample = 512
	// The second samples a quarter of the features, and at least this many.
	secondSample = 1024
	// With this support, a round is final.
	clearSupport = 24
	// A turn needs this much more support than the upright sets have.
	turnMargin = 5
	// Descriptors hardly suffer from a turn of up to this many degrees. Such a
	// turn counts as none, and near a quarter turn, where steering is most exact, as that.
	tolerance = 10
)

// Vote finds the alignment of two photos from their first features.
func (s Strategy) Vote(a, b Features) Vote {
	someA, someB := a.prefix(firstSample), b.prefix(firstSample)
	vote := s.voteAmong(someA, someB)
	if most := max(len(a.Upright.Frames), len(b.Upright.Frames)); vote.Support < clearSupport && most > firstSample {
		n := max(secondSample, most/4)
		someA, someB = a.prefix(n), b.prefix(n)
		vote = s.voteAmong(someA, someB)
	}
	if s == Steered && s.supports(a) && s.supports(b) && vote.Support >= turnMargin {
		vote.Axis = s.chooseAxis(someA, someB, vote.Turn)
	}
	return vote
}

func (s Strategy) voteAmong(a, b Features) Vote {
	var proposal Vote
	if s.supports(a) && s.supports(b) {
		proposal = s.propose(a, b)
		if proposal.Turn == 0 && proposal.Support >= clearSupport {
			return proposal
		}
	}
	upright := Vote{Support: s.support(a, b, Alignment{})}
	if proposal.Turn == 0 {
		return Vote{Support: max(upright.Support, proposal.Support)}
	}
	// Windows and tiles look alike upside down, so a turn has to beat the
	// upright sets at the matching that would follow.
	if s == Steered {
		proposal.Support = s.support(a, b, proposal.Alignment)
	}
	if proposal.Support >= clearlyMore(upright.Support) {
		return proposal
	}
	return upright
}

func clearlyMore(support int) int { return support + support/8 + turnMargin }

// chooseAxis returns the direction whose keeping gives the most support.
func (s Strategy) chooseAxis(a, b Features, turn Turn) (best Turn) {
	step := Turn(axisStep)
	if turn%90 == 0 {
		step = 90
	}
	needed := s.support(a, b, Alignment{Turn: turn}) + 1
	if turn%180 == 0 {
		// Photos that are the same way up are seldom both on their sides.
		needed = clearlyMore(needed - 1)
	}
	for axis := step; axis < 180; axis += step {
		if support := s.support(a, b, Alignment{turn, axis}); support >= needed {
			best, needed = axis, support+1
		}
	}
	return best
}

// propose matches features that are each turned to their own orientation, and
// returns the turn that most of the matches show.
func (s Strategy) propose(a, b Features) Vote {
	setA, setB := s.Invariant(a, math.MaxInt), s.Invariant(b, math.MaxInt)
	angle, support := consensus(setA, setB, match.FGINN().Match(setA, setB))
	return Vote{Alignment{Turn: snap(angle)}, support}
}

func (s Strategy) support(a, b Features, by Alignment) int {
	return Support(s.Apply(a, b, by))
}

// Support counts the matches of two sets that their neighbours agree with. On
// a sample of the features, it is a quick sign of overlap.
func Support(a, b *feature.Set) int {
	_, support := consensus(a, b, match.FGINN().Match(a, b))
	return support
}

func snap(angle float64) Turn {
	degrees := math.Round(angle * 180 / math.Pi)
	if quarter := 90 * math.Round(degrees/90); math.Abs(degrees-quarter) <= tolerance {
		degrees = quarter
	}
	if degrees == -180 {
		return 180
	}
	return Turn(degrees)
}
