package match

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
)

// AdaLAM is adaptive locally-affine matching (Cavalli et al., 2020). Around each
// of the best matches, the seeds, it fits an affine map, and keeps the matches
// that agree with it far better than chance. It can only remove matches, so it
// gains most after a lenient matcher: the authors' input is that of
// Nearest{Ratio: 1, Direction: OneWay}. Its output may be many-to-many.
type AdaLAM struct {
	// SeedRatio is the score that a seed must be below.
	SeedRatio float64
	// AreaRatio is a photo's area over that of the disc in which a seed must be
	// the best match. Larger values give more and smaller neighbourhoods.
	AreaRatio float64
	// Expansion is the radius of a neighbourhood over that of the disc.
	Expansion float64
	// MaxRotation is how far, in degrees, the turn between a match's frames may
	// differ from its seed's. 0 switches the test off.
	MaxRotation float64
	// MaxScale is the factor by which a match's change of scale may differ from
	// its seed's. 0 switches the test off.
	MaxScale float64
	// Iterations is the number of maps tried in each neighbourhood.
	Iterations int
	// MinInliers is the least support for a map, besides the three matches that
	// define it.
	MinInliers int
	// MinConfidence is how many times denser than chance the inliers must lie.
	MinConfidence float64
}

// NewAdaLAM returns the authors' settings.
func NewAdaLAM() AdaLAM {
	return AdaLAM{
		SeedRatio: 0.8, AreaRatio: 100, Expansion: 4, MaxRotation: 30, MaxScale: 1.5,
		Iterations: 128, MinInliers: 6, MinConfidence: 200,
	}
}

// link is a match with its geometry.
type link struct {
	from, to vector
	// turn is the rotation from frame to frame, as a unit vector.
	turn  vector
	scale float64
	// index is the place in the input. Ends at one position have the same spot.
	index, spotFrom, spotTo int32
}

// Filter implements [Filter].
func (f AdaLAM) Filter(a, b *feature.Set, matches []feature.Match) []feature.Match {
	f.MinInliers = max(f.MinInliers, 1)
	radius := func(s *feature.Set) float64 {
		return math.Sqrt(float64(s.Width) * float64(s.Height) / (f.AreaRatio * math.Pi))
	}
	reachA, reachB := f.Expansion*radius(a), f.Expansion*radius(b)
	links := newLinks(a, b, matches)
	minCosine := math.Cos(min(f.MaxRotation, 180) * math.Pi / 180)

	keep := make([]bool, len(matches))
	hood := neighborhood{options: f}
	// A spot holds the number of the last seed whose neighbourhood used it.
	usedFrom, usedTo := make([]int, len(links)), make([]int, len(links))
	for s, seed := range f.seeds(a, b, matches, links, radius(a)) {
		hood.members = hood.members[:0]
		for k := range links {
			l := &links[k]
			u, v := l.from.minus(seed.from).times(1/reachA), l.to.minus(seed.to).times(1/reachB)
			// Frames without a shape have NaN for turn and scale, and pass.
			if !(u.squared()+v.squared() < 2 && u.squared() < 1 && v.squared() < 1) ||
				f.MaxRotation > 0 && l.turn.dot(seed.turn) < minCosine ||
				f.MaxScale > 0 && max(l.scale/seed.scale, seed.scale/l.scale) >= f.MaxScale {
				continue
			}
			distinct := usedFrom[l.spotFrom] != s+1 && usedTo[l.spotTo] != s+1
			usedFrom[l.spotFrom], usedTo[l.spotTo] = s+1, s+1
			hood.members = append(hood.members, member{u, v, l.index, distinct})
		}
		for _, m := range hood.inliers() {
			keep[m.index] = true
		}
	}
	return selected(matches, keep)
}

// newLinks returns the usable matches by increasing score.
func newLinks(a, b *feature.Set, matches []feature.Match) []link {
	order := usable(a, b, matches)
	links := make([]link, len(order))
	spotsA, spotsB := make(spots, len(order)), make(spots, len(order))
	for k, index := range order {
		p, q := &a.Frames[matches[index].A], &b.Frames[matches[index].B]
		axisP, areaP := axisAndArea(p)
		axisQ, areaQ := axisAndArea(q)
		turn := vector{axisP.dot(axisQ), axisP.cross(axisQ)}
		links[k] = link{
			from: position(p), to: position(q),
			turn: turn.times(1 / math.Sqrt(turn.squared())), scale: math.Sqrt(areaQ / areaP),
			index: index, spotFrom: spotsA.number(p), spotTo: spotsB.number(q),
		}
	}
	return links
}

// axisAndArea returns the direction of the patch's v axis, which upright affine
// frames keep vertical, and the frame's determinant.
func axisAndArea(f *feature.Frame) (vector, float64) {
	u, v := vector{float64(f.A[0]), float64(f.A[2])}, vector{float64(f.A[1]), float64(f.A[3])}
	return v, math.Abs(u.cross(v))
}

// spots numbers distinct positions.
type spots map[uint64]int32

func (s spots) number(f *feature.Frame) int32 {
	key := uint64(math.Float32bits(f.X))<<32 | uint64(math.Float32bits(f.Y))
	n, known := s[key]
	if !known {
		n = int32(len(s))
		s[key] = n
	}
	return n
}

// seeds returns the good mutual matches that have no better one within radius.
func (f AdaLAM) seeds(a, b *feature.Set, matches []feature.Match, links []link, radius float64) []link {
	// The matcher's search is not repeated: a match counts as mutual if none of
	// the given ones has a nearer descriptor for either of its features.
	distances := make([]float32, len(links))
	leastA := slices.Repeat([]float32{math.MaxFloat32}, len(a.Frames))
	leastB := slices.Repeat([]float32{math.MaxFloat32}, len(b.Frames))
	described := matchable(a, b)
	for k, l := range links {
		m := matches[l.index]
		distances[k] = m.Score
		if described {
			distances[k] = float32(nearest.Squared(a.Descriptors.Row(int(m.A)), b.Descriptors.Row(int(m.B))))
		}
		leastA[m.A], leastB[m.B] = min(leastA[m.A], distances[k]), min(leastB[m.B], distances[k])
	}

	var seeds []link
	var better []vector
	for k, l := range links {
		m := matches[l.index]
		if float64(m.Score) >= f.SeedRatio {
			break
		}
		if distances[k] > min(leastA[m.A], leastB[m.B]) {
			continue
		}
		if !slices.ContainsFunc(better, func(p vector) bool { return p.minus(l.from).squared() < radius*radius }) {
			seeds = append(seeds, l)
		}
		better = append(better, l.from)
	}
	return seeds
}
