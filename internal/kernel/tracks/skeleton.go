package tracks

import "github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"

// loopHops is the longest detour, in pairs, that makes a pair dispensable. A
// pair whose photos are further apart than this without it closes a loop.
const loopHops = 4

// Role is what a pair does for the shape of the whole set.
type Role uint8

// The roles.
const (
	// Spare pairs have a short detour over stronger ones.
	Spare Role = iota
	// Loop pairs have only long detours over stronger ones.
	Loop
	// Bridge pairs have none: they form the maximum spanning forest.
	Bridge
)

// Roles gives the role of each of the graph's edges. Those that are not spare form a greedy
// spanner of the graph (Althöfer et al., 1993).
func (g Graph) Roles() []Role {
	roles := make([]Role, len(g.Edges()))
	neighbours := make([][]int32, g.Photos())
	parts := viewgraph.NewSets(g.Photos())
	search := hopSearch{seen: make([]int, g.Photos())}
	for i, p := range g.Edges() {
		switch {
		case parts.Union(p.A, p.B):
			roles[i] = Bridge
		case search.reaches(neighbours, p.A, p.B):
			continue
		default:
			roles[i] = Loop
		}
		neighbours[p.A] = append(neighbours[p.A], p.B)
		neighbours[p.B] = append(neighbours[p.B], p.A)
	}
	return roles
}

// hopSearch is a breadth-first search whose memory serves many searches.
type hopSearch struct {
	// seen holds, for each photo, the last search that reached it.
	seen     []int
	searches int
	queue    []int32
}

func (s *hopSearch) reaches(neighbours [][]int32, from, to int32) bool {
	s.searches++
	s.seen[from], s.queue = s.searches, append(s.queue[:0], from)
	done := 0
	for range loopHops {
		for end := len(s.queue); done < end; done++ {
			for _, photo := range neighbours[s.queue[done]] {
				if photo == to {
					return true
				}
				if s.seen[photo] != s.searches {
					s.seen[photo], s.queue = s.searches, append(s.queue, photo)
				}
			}
		}
	}
	return false
}
