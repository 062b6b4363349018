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
	// A rotation needs this much more support than the upright sets have.
	rotationMargin = 5
	// Descriptors hardly suffer from a rotation of up to this many degrees. Such a
	// rotation counts as none, and near a quarter turn, where steering is most exact, as that.
	tolerance = 10
	// A wall seen from the side can seem rotated by this many.
	slantTolerance = 30
)

// Vote finds the alignment of two photos from their first features.
func (s Strategy) Vote(a, b Features) Vote {
	p := s.poll(a, b, firstSample)
	vote := p.vote()
	if most := max(len(a.Upright.Frames), len(b.Upright.Frames)); vote.Support < clearSupport && most > firstSample {
		p = s.poll(a, b, max(secondSample, most/4))
		vote = p.vote()
	}
	if s == Steered && s.supports(a) && s.supports(b) && vote.Support >= rotationMargin {
		vote.Alignment = p.withAxis(vote.Angle)
	}
	return vote
}

// poll is a sample of two photos' features, and the support of the alignments tried on it.
type poll struct {
	Strategy
	a, b  Features
	tried map[Alignment]int
}

func (s Strategy) poll(a, b Features, n int) poll {
	return poll{s, a.prefix(n), b.prefix(n), map[Alignment]int{}}
}

func (p poll) support(by Alignment) int {
	if _, known := p.tried[by]; !known {
		p.tried[by] = Support(p.Apply(p.a, p.b, by))
	}
	return p.tried[by]
}

func (p poll) vote() Vote {
	var proposal Vote
	if p.supports(p.a) && p.supports(p.b) {
		proposal = p.propose()
		if proposal.Angle == 0 && proposal.Support >= clearSupport {
			return proposal
		}
	}
	upright := Vote{Support: p.support(Alignment{})}
	if proposal.Angle == 0 {
		return Vote{Support: max(upright.Support, proposal.Support)}
	}
	// Windows and tiles look alike upside down, so a rotation has to beat the
	// upright sets at the matching that would follow.
	if p.Strategy == Steered {
		proposal.Support = p.support(proposal.Alignment)
	}
	if proposal.Support >= clearlyMore(upright.Support) {
		return proposal
	}
	return upright
}

func clearlyMore(support int) int { return support + support/8 + rotationMargin }

// propose matches features that are each rotated to their own orientation, and
// returns the rotation that most of the matches show.
func (p poll) propose() Vote {
	setA, setB := p.Invariant(p.a, math.MaxInt), p.Invariant(p.b, math.MaxInt)
	angle, support := consensus(setA, setB, match.FGINN().Match(setA, setB))
	return Vote{Alignment{Angle: snap(angle*180/math.Pi, tolerance)}, support}
}

// withAxis returns the alignment of about this rotation that has the most support.
func (p poll) withAxis(angle Degrees) Alignment {
	candidates := []Alignment{{angle, 90}}
	if angle%90 != 0 {
		candidates = append(candidates, Alignment{angle, 45}, Alignment{angle, 135})
		if quarter := snap(float64(angle), slantTolerance); quarter != angle {
			candidates = append(candidates, Alignment{quarter, 0}, Alignment{quarter, 90})
		}
	}
	best := Alignment{Angle: angle}
	needed := p.support(best) + 1
	if angle%180 == 0 {
		// Photos that are the same way up are seldom both on their sides.
		needed = clearlyMore(needed - 1)
	}
	for _, candidate := range candidates {
		if support := p.support(candidate); support >= needed {
			best, needed = candidate, support+1
		}
	}
	return best
}

// Support counts the matches of two sets that their neighbours agree with. On
// a sample of the features, it is a quick sign of overlap.
func Support(a, b *feature.Set) int {
	_, support := consensus(a, b, match.FGINN().Match(a, b))
	return support
}

func snap(degrees, within float64) Degrees {
	degrees = math.Round(degrees)
	if quarter := 90 * math.Round(degrees/90); math.Abs(degrees-quarter) <= within {
		degrees = quarter
	}
	if degrees == -180 {
		return 180
	}
	return Degrees(degrees)
}
