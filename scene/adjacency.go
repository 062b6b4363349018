package scene

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// adjacencies says, for each link, how often photos of this set that are as near
// in name, time or place make a confident pair. Each order thus earns its weight
// from the set itself, and shuffled names get none.
func adjacencies(s *Scene, links []link) []float64 {
	confident := map[Pair]bool{}
	for _, l := range links {
		confident[l.Pair] = l.confident()
	}
	rates := map[Pair]float64{}
	for _, neighbours := range slices.Concat(inOrder(byName(s)), inOrder(byTime(s)), [][]Pair{byPlace(s)}) {
		// Untried neighbours count too: pairs are chosen because they seem to overlap.
		found := 0
		for _, p := range neighbours {
			if confident[p] {
				found++
			}
		}
		for _, p := range neighbours {
			rates[p] = max(rates[p], float64(found)/float64(len(neighbours)+2))
		}
	}
	adjacency := make([]float64, len(links))
	for i, l := range links {
		adjacency[i] = rates[l.Pair]
	}
	return adjacency
}

// position places a photo in a series.
type position struct {
	photo  int32
	series string
	at     int64
}

// inOrder lists the pairs of each series that are one step apart, and those that are two.
func inOrder(positions []position) [][]Pair {
	slices.SortFunc(positions, func(p, q position) int {
		return cmp.Or(strings.Compare(p.series, q.series), cmp.Compare(p.at, q.at), cmp.Compare(p.photo, q.photo))
	})
	pairs := make([][]Pair, 2)
	for i, p := range positions {
		for step := range pairs {
			if k := i + step + 1; k < len(positions) && positions[k].series == p.series {
				pairs[step] = append(pairs[step], Pair{min(p.photo, positions[k].photo), max(p.photo, positions[k].photo)})
			}
		}
	}
	return pairs
}

// byName takes names that differ only in their last number for a series.
func byName(s *Scene) (positions []position) {
	for i, photo := range s.Photos {
		stem := strings.TrimSuffix(photo.Name, path.Ext(photo.Name))
		end := strings.LastIndexAny(stem, "0123456789") + 1
		start := len(strings.TrimRight(stem[:end], "0123456789"))
		if number, err := strconv.ParseInt(stem[start:end], 10, 64); err == nil {
			positions = append(positions, position{int32(i), stem[:start] + "\x00" + stem[end:], number})
		}
	}
	return positions
}

// byTime starts a new series after each pause.
func byTime(s *Scene) (positions []position) {
	const pause = 120e9 // nanoseconds
	for i, photo := range s.Photos {
		if photo.Taken != 0 {
			positions = append(positions, position{photo: int32(i), at: photo.Taken})
		}
	}
	slices.SortStableFunc(positions, func(p, q position) int { return cmp.Compare(p.at, q.at) })
	series := 0
	for i := range positions {
		if i > 0 && positions[i].at-positions[i-1].at > pause {
			series++
		}
		positions[i].series = strconv.Itoa(series)
	}
	return positions
}

// byPlace lists the tried pairs that are about as short as either photo's shortest.
func byPlace(s *Scene) (pairs []Pair) {
	const slack, farthest = 1.5, 200 // a factor; metres
	distance := func(p Pair) float64 {
		a, b := mat3.Vector(s.Photos[p.A].Position), mat3.Vector(s.Photos[p.B].Position)
		if a == (mat3.Vector{}) || b == (mat3.Vector{}) {
			return math.Inf(1)
		}
		return a.Add(b.Scale(-1)).Norm()
	}
	shortest := slices.Repeat([]float64{farthest}, len(s.Photos))
	for _, p := range s.Pairs {
		shortest[p.A], shortest[p.B] = min(shortest[p.A], distance(p)), min(shortest[p.B], distance(p))
	}
	for _, p := range s.Pairs {
		if distance(p) <= slack*max(shortest[p.A], shortest[p.B]) {
			pairs = append(pairs, p)
		}
	}
	return pairs
}
