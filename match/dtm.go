package match

import (
	"cmp"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/match/internal/delaunay"
)

// DTM is Delaunay triangulation matching (Bellavia, 2022). It keeps matches
// whose neighbours in one photo are also their neighbours in the other. It has
// no thresholds, and uses only the order of the scores. Its output may be
// many-to-many.
type DTM struct {
	// ContractOnly leaves out the second stage, which restores removed matches
	// that fit the triangles of the kept ones.
	ContractOnly bool
}

// Filter implements [Filter].
func (d DTM) Filter(a, b *feature.Set, matches []feature.Match) []feature.Match {
	if min(a.Width, a.Height, b.Width, b.Height) < 1 || max(a.Width, a.Height, b.Width, b.Height) > delaunay.MaxSide {
		return nil
	}
	order := usable(a, b, matches)
	s := dtmState{scores: make([]float32, len(order)), active: make([]int32, len(order))}
	endsA, endsB := make([]int32, len(order)), make([]int32, len(order))
	for m, k := range order {
		s.active[m], s.scores[m], endsA[m], endsB[m] = int32(m), matches[k].Score, matches[k].A, matches[k].B
	}
	s.a, s.b = newMesh(a, endsA), newMesh(b, endsB)

	removed := s.contract()
	if !d.ContractOnly && len(s.active) > 0 {
		s.expand(removed)
	}
	keep := make([]bool, len(matches))
	for _, m := range s.active {
		keep[order[m]] = true
	}
	return selected(matches, keep)
}

// dtmState numbers the matches by increasing score.
type dtmState struct {
	a, b   *mesh
	scores []float32
	active []int32
}

func (s *dtmState) rebuild() {
	s.a.rebuild(s.active)
	s.b.rebuild(s.active)
}

// contract removes matches until all that remain support a seed. It returns
// the matches that each round removed.
func (s *dtmState) contract() (removed [][]int32) {
	blocked, supporter := make([]bool, len(s.scores)), make([]bool, len(s.scores))
	for len(s.active) > 0 {
		s.rebuild()
		clear(blocked)
		clear(supporter)
		for _, seed := range s.seedOrder() {
			if blocked[seed] {
				continue
			}
			s.neighbors(seed, func(m int32, inBoth bool) {
				if inBoth {
					supporter[m] = true
				} else {
					blocked[m] = true
				}
			})
		}
		var round []int32
		s.active = slices.DeleteFunc(s.active, func(m int32) bool {
			if !supporter[m] {
				round = append(round, m)
			}
			return !supporter[m]
		})
		if len(round) == 0 {
			break
		}
		removed = append(removed, round)
	}
	return removed
}

// neighbors visits the active matches next to m in either photo.
func (s *dtmState) neighbors(m int32, visit func(n int32, inBoth bool)) {
	aroundA, aroundB := s.a.markAround(m), s.b.markAround(m)
	for _, v := range aroundA {
		for _, n := range s.a.matches.of(v) {
			visit(n, s.b.marked(n))
		}
	}
	for _, v := range aroundB {
		for _, n := range s.b.matches.of(v) {
			if !s.a.marked(n) {
				visit(n, false)
			}
		}
	}
}

// seedOrder sorts the active matches by score, then by number of supporters.
func (s *dtmState) seedOrder() []int32 {
	order := slices.Clone(s.active)
	var support []int32
	for start, end := 0, 0; start < len(order); start = end {
		for end < len(order) && s.scores[order[end]] == s.scores[order[start]] {
			end++
		}
		tied := order[start:end]
		if len(tied) == 1 {
			continue
		}
		if support == nil {
			support = make([]int32, len(s.scores))
		}
		for _, m := range tied {
			s.neighbors(m, func(_ int32, inBoth bool) {
				if inBoth {
					support[m]++
				}
			})
		}
		slices.SortStableFunc(tied, func(p, q int32) int { return cmp.Compare(support[q], support[p]) })
	}
	return order
}

// expand restores matches that fit both meshes, the last removed first.
func (s *dtmState) expand(removed [][]int32) {
	built := len(s.active)
	for _, round := range slices.Backward(removed) {
		if len(s.active) != built {
			s.rebuild()
			built = len(s.active)
		}
		for _, m := range round {
			if fits(m, s.a, s.b) && fits(m, s.b, s.a) {
				s.active = append(s.active, m)
			}
		}
	}
}

// fits reports whether the end of m in the other photo lies where the triangle
// around its end in this one says.
func fits(m int32, this, other *mesh) bool {
	triangle, found := this.locate(m)
	if !found {
		return false
	}
	p, q := this.ends[m], other.ends[m]
	var corners [3]vector // relative to p
	activeCorners, nearestCorner := 0, -1
	for k, v := range triangle {
		corners[k] = this.vertex(v).minus(p)
		if len(this.matches.of(v)) > 0 {
			activeCorners++
			if nearestCorner < 0 || corners[k].squared() < corners[nearestCorner].squared() {
				nearestCorner = k
			}
		}
	}
	switch activeCorners {
	case 0:
		return false
	case 3:
		return enclosed(q, triangle, this, other)
	}
	// At the rim of the matched area, carry q back by a neighbour's displacement.
	for _, v := range this.adjacent.of(triangle[nearestCorner]) {
		for _, n := range this.matches.of(v) {
			miss := q.plus(this.ends[n]).minus(other.ends[n]).minus(p)
			if surrounds(corners[0].minus(miss), corners[1].minus(miss), corners[2].minus(miss)) {
				return true
			}
		}
	}
	return false
}

// enclosed reports whether some matches at the triangle's three vertices
// surround q in the other photo.
func enclosed(q vector, triangle [3]int32, this, other *mesh) bool {
	// The search is cubic, and only degenerate input has more at one pixel.
	const maxChoices = 32
	var choices [3][]int32
	for k, v := range triangle {
		choices[k] = this.matches.of(v)
		choices[k] = choices[k][:min(len(choices[k]), maxChoices)]
	}
	for _, i := range choices[0] {
		for _, j := range choices[1] {
			for _, k := range choices[2] {
				if surrounds(other.ends[i].minus(q), other.ends[j].minus(q), other.ends[k].minus(q)) {
					return true
				}
			}
		}
	}
	return false
}

// surrounds reports whether abc has positive area and the origin strictly inside.
func surrounds(a, b, c vector) bool {
	return a.cross(b) > 0 && b.cross(c) > 0 && c.cross(a) > 0
}
