package scene

import (
	"slices"

	"github.com/tiepoint-sfm/tiepoint/scene/internal/posegraph"
)

// Decisions is what [Graph] did to a scene.
type Decisions struct {
	// Dropped are the pairs that had a geometry and lost it.
	Dropped []Drop
	// Doubtful counts the pairs that were kept although, alone, they would not have been.
	Doubtful int
	// Undecided are pairs that may join two copies of one thing, whether kept or dropped.
	Undecided []Pair
	// Unmoving holds, for each photo, the part that does not move with the
	// scene. It is nil if there is none.
	Unmoving []Region
}

// Drop is a dropped pair.
type Drop struct {
	Pair
	Reason  Reason
	Inliers int
}

// Reason says why a pair was dropped.
type Reason string

// The reasons.
const (
	// Unconfirmed is a pair too doubtful to stand alone, which no other bears out.
	Unconfirmed Reason = "unconfirmed"
	// WrongRotation is a pair whose rotation contradicts more trusted pairs.
	WrongRotation Reason = "rotation"
	// WrongPosition is a pair that puts a photo elsewhere than more trusted pairs do.
	WrongPosition Reason = "position"
	// Unmoving is a pair that matched only on what does not move with the scene.
	Unmoving Reason = "unmoving"
)

var reasons = map[posegraph.Status]Reason{
	posegraph.Unconfirmed: Unconfirmed, posegraph.WrongRotation: WrongRotation, posegraph.WrongPosition: WrongPosition,
}

const (
	// A look-alike that could fold a model has at least this many inliers.
	foldingInliers = 300
	// A contradicted pair with this share of the trust of the skeleton's weakest
	// pair on its cycle might have won.
	closeCall = 0.95
	// A skeleton pair with under this share of the skeleton's usual coverage leaves much of its overlap unexplained.
	poorCoverage = 0.7
)

func (d *Decisions) record(g *posegraph.Graph, links []link) {
	coverages := []float64{0}
	for i, l := range links {
		if g.Edges[i].Status == posegraph.Skeleton {
			coverages = append(coverages, l.coverage)
		}
	}
	slices.Sort(coverages)
	usual := coverages[len(coverages)/2]
	for i, l := range links {
		e := &g.Edges[i]
		if !e.Status.Kept() {
			d.Dropped = append(d.Dropped, Drop{l.Pair, reasons[e.Status], l.inliers})
		} else if !l.confident() {
			d.Doubtful++
		}
		contradicted := e.Status == posegraph.WrongRotation || e.Status == posegraph.WrongPosition
		lostNarrowly := contradicted && e.Trust > closeCall*e.Bottleneck
		wonUnopposed := e.Status == posegraph.Skeleton && e.Smaller > 2 && l.coverage < poorCoverage*usual
		if l.confident() && l.inliers >= foldingInliers && (lostNarrowly || wonUnopposed) {
			d.Undecided = append(d.Undecided, l.Pair)
		}
	}
}
