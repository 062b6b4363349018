package refine

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/patch"
)

const (
	// spacing is that of a new template's samples, in working pixels.
	spacing = 1.1
	// leastCorrelation accepts an alignment.
	leastCorrelation = 0.7
	// mostShift is how far an observation may move, in working pixels or in
	// samples, whichever are larger.
	mostShift = 5.0
	// followShare is how far a template moves towards each view.
	followShare = 0.3
	// A template is taken anew from a view that is stretched by more than renewal.
	renewal = 1.6
	// mostDeformation is the stretch, away from the guess, past which an alignment has run astray.
	mostDeformation = 2.0
	// secondReach is that of the second guess of the motion, as a share of the first's cell.
	secondReach = 0.4
	// promising is the correlation from which a second search is worth its time.
	promising = 0.3
	// carry is the share of a keypoint's shift that the next of its track is expected to have.
	carry = 0.5
)

// picture is a photo that is ready to be sampled.
type picture struct {
	photo   int32
	pyramid *describe.Pyramid
	// A working pixel p lies at toStored·p + origin.
	toStored, toWorking linear
	origin              point
}

func newPicture(index int32, pyramid *describe.Pyramid, t photo.Transform) *picture {
	toStored := linear{float32(t[0]), float32(t[1]), float32(t[3]), float32(t[4])}
	return &picture{index, pyramid, toStored, toStored.inverse(), point{float32(t[2]), float32(t[5])}}
}

func (p *picture) frame(at point, shape linear) feature.Frame {
	at = p.toWorking.apply(at.minus(p.origin))
	return feature.Frame{X: at.x, Y: at.y, A: p.toWorking.times(shape)}
}

// follower follows one track. An observation that fits neither of its branches
// starts a new one: it is a wrong match, or a view too unlike the earlier ones.
type follower struct {
	// branches has the one last seen first. Either may be nil.
	branches [2]*branch
	started  uint8
}

// branch is a template and where it was last seen.
type branch struct {
	template patch.Template
	number   uint8
	photo    int32
	// at is the keypoint as it was detected, shift its move, and shape places the template.
	at, shift point
	shape     linear
}

func (f *follower) observe(aligner *patch.Aligner, p *picture, at point, m motions) Move {
	for i, b := range f.branches {
		if b == nil {
			break
		}
		from := m.from[b.photo]
		if !aligner.Aim(&b.template) {
			continue
		}
		found := b.align(aligner, p, at, b.expected(p, at, from.guesses[m.cell(at)]))
		if !found {
			start, correlation := aligner.Scan(p.pyramid, b.expected(p, at, from.near(correspondence{b.at, at}, secondReach*m.cellWidth)))
			found = correlation >= promising && b.align(aligner, p, at, start)
		}
		if found {
			f.branches[0], f.branches[i] = b, f.branches[0]
			return newMove(b.shift, b.number)
		}
	}
	b := f.branches[1]
	if b == nil {
		b = &branch{}
	}
	*b = branch{number: f.started, photo: p.photo, at: at}
	b.take(aligner, p)
	f.branches, f.started = [2]*branch{b, f.branches[0]}, f.started+1
	return Move{Branch: b.number}
}

func (b *branch) take(aligner *patch.Aligner, p *picture) {
	radius := float32(spacing * patch.Side / 2)
	b.shape = p.toStored.times(linear{radius, 0, 0, radius})
	aligner.Take(&b.template, p.pyramid, p.frame(point{b.at.x + b.shift.x, b.at.y + b.shift.y}, b.shape))
}

// expected places the template at a keypoint, given how the scene has moved.
func (b *branch) expected(p *picture, at point, moved linear) feature.Frame {
	shift := moved.apply(b.shift)
	return p.frame(point{at.x + carry*shift.x, at.y + carry*shift.y}, moved.times(b.shape))
}

// align tries the template near a keypoint, and moves the branch there if it fits.
func (b *branch) align(aligner *patch.Aligner, p *picture, at point, start feature.Frame) bool {
	found, correlation := aligner.Align(p.pyramid, start)
	if !(correlation >= leastCorrelation) {
		return false
	}
	detected := p.frame(at, linear{})
	shift := point{found.X - detected.X, found.Y - detected.Y}
	narrowest, widest := linear(found.A).stretches()
	narrowest, widest = narrowest/(patch.Side/2), widest/(patch.Side/2)
	least, most := linear(found.A).times(linear(start.A).inverse()).stretches()
	if !(float32(math.Sqrt(float64(shift.squaredNorm()))) <= mostShift*max(1, widest) && most <= mostDeformation && least*mostDeformation >= 1) {
		return false
	}
	b.photo, b.at, b.shift, b.shape = p.photo, at, p.toStored.apply(shift), p.toStored.times(found.A)
	if widest > spacing*renewal || narrowest < spacing/renewal {
		b.take(aligner, p)
	} else {
		aligner.Blend(&b.template, followShare)
	}
	return true
}
