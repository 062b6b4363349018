package tracks_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// sample is a set of photos in memory, each with the same keypoints.
type sample struct {
	photos    int
	keypoints []feature.Frame
	edges     []viewgraph.Edge
	inliers   [][]feature.Match
}

func newSample(photos, keypoints int, random *rand.Rand) *sample {
	s := &sample{photos: photos}
	for range keypoints {
		s.keypoints = append(s.keypoints, feature.Frame{X: 1000 * random.Float32(), Y: 1000 * random.Float32()})
	}
	return s
}

func (s *sample) add(a, b int, inliers []feature.Match) {
	s.edges = append(s.edges, viewgraph.Edge{A: int32(a), B: int32(b), Weight: int32(len(inliers)), ID: int32(len(s.inliers))})
	s.inliers = append(s.inliers, inliers)
}

// same matches each keypoint from first up to end with itself.
func same(first, end int32) (matches []feature.Match) {
	for k := first; k < end; k++ {
		matches = append(matches, feature.Match{A: k, B: k})
	}
	return matches
}

func (s *sample) join(t *testing.T) (tracks.Graph, *tracks.Set) {
	t.Helper()
	g := tracks.Graph{
		Graph:     viewgraph.New(s.photos, slices.Clone(s.edges)),
		Keypoints: func(int) ([]feature.Frame, error) { return s.keypoints, nil },
		Inliers:   func(e viewgraph.Edge) ([]feature.Match, error) { return slices.Clone(s.inliers[e.ID]), nil },
	}
	set, err := tracks.Join(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	return g, set
}

// joinSlowly is the definition: each keypoint's track as a map from photo to keypoint.
func joinSlowly(g tracks.Graph, s *sample) map[tracks.Observation]map[int32]int32 {
	trackOf := map[tracks.Observation]map[int32]int32{}
	get := func(photo, keypoint int32) map[int32]int32 {
		if track := trackOf[tracks.Observation{Photo: photo, Keypoint: keypoint}]; track != nil {
			return track
		}
		return map[int32]int32{photo: keypoint}
	}
	for _, e := range g.Edges() {
		for _, m := range s.inliers[e.ID] {
			a, b, both := get(e.A, m.A), get(e.B, m.B), map[int32]int32{}
			for _, track := range []map[int32]int32{a, b} {
				for photo, keypoint := range track {
					both[photo] = keypoint
				}
			}
			if len(both) == len(a)+len(b) {
				for photo, keypoint := range both {
					trackOf[tracks.Observation{Photo: photo, Keypoint: keypoint}] = both
				}
			}
		}
	}
	return trackOf
}

func TestJoinMatchesDefinition(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := newSample(2+random.IntN(8), 1+random.IntN(140), random)
		for a := range s.photos {
			for b := range a {
				var inliers []feature.Match
				for range random.IntN(len(s.keypoints)) {
					inliers = append(inliers, feature.Match{A: random.Int32N(int32(len(s.keypoints))), B: random.Int32N(int32(len(s.keypoints)))})
				}
				s.add(b, a, inliers)
			}
		}
		g, set := s.join(t)
		want, lists, seen := joinSlowly(g, s), set.Lists(), 0
		for track := range int32(set.Count) {
			observations := lists.Append(nil, track)
			seen += len(observations)
			for _, o := range observations {
				if w := want[observations[0]]; len(w) != len(observations) || w[o.Photo] != o.Keypoint || set.Of(int(o.Photo))[o.Keypoint] != track {
					t.Fatalf("seed %d: got %v, want %v", seed, observations, w)
				}
			}
		}
		if seen != len(want) {
			t.Fatalf("seed %d: %d keypoints are in tracks, want %d", seed, seen, len(want))
		}
	}
}

func TestThinningSparesWeakLinksAndLoops(t *testing.T) {
	// Eight places of three photos each share all of 2,000 long tracks. They
	// stand in a ring, held by short tracks, which thinning would drop.
	const places, perPlace, perPhoto = 8, 3, 100
	s := newSample(places*perPlace, 2400, rand.New(rand.NewPCG(1, 2)))
	var links []int
	for p := range places {
		first := p * perPlace
		s.add(first, first+1, same(0, 2000))
		s.add(first+1, first+2, same(0, 2000))
		s.add(first, first+2, same(0, 1500))
		links = append(links, len(s.edges))
		if p < places-1 {
			s.add(first+2, first+3, same(2000, 2070+100*int32(p%2)))
		} else {
			s.add(0, first+2, same(2200, 2260))
		}
	}
	g, set := s.join(t)
	choice, err := tracks.Thin(t.Context(), g, set, perPhoto)
	if err != nil {
		t.Fatal(err)
	}
	kept := func(i int) []feature.Match {
		return choice.Filter(s.edges[i].A, s.edges[i].B, slices.Clone(s.inliers[i]))
	}
	for p, want := range []int{70, 120, 70, 120, 70, 120, 70, 30} {
		if got := len(kept(links[p])); got != want {
			t.Errorf("link %d keeps %d inliers, want %d", p, got, want)
		}
	}
	cells := map[[2]int]bool{}
	for _, m := range kept(0) {
		cells[[2]int{int(s.keypoints[m.A].X / 125), int(s.keypoints[m.A].Y / 125)}] = true
	}
	if n := len(kept(0)); n < perPhoto || n > 2*perPhoto || len(cells) < 60 {
		t.Errorf("a strong pair keeps %d inliers, in %d cells of 64", n, len(cells))
	}
	if choice.AddPhoto(1); len(kept(0)) != 2000 {
		t.Errorf("a photo with all its tracks keeps %d", len(kept(0)))
	}
}
