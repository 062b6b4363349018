package scene

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

func judged(tb testing.TB, s *Scene) *Scene {
	tb.Helper()
	if err := NewGraph().Apply(context.Background(), s); err != nil {
		tb.Fatal(err)
	}
	return s
}

// twinStreet shows one house twice, only shifted, so that no rotation tells the two apart.
func twinStreet(seed uint64, width float64) *world {
	return street(seed, 22, oneFocal, func(w *world) {
		for _, p := range w.scatter(500, mat3.Vector{0, -3, 8}, mat3.Vector{width, 3, 10}) {
			p.at[0] += 17
			w.points = append(w.points, p)
		}
	})
}

func TestShiftedTwinsAreToldApart(t *testing.T) {
	for seed := range uint64(3) {
		w := twinStreet(seed, 4)
		s, folding := w.scene(22), 0
		before := make([]int, len(s.Pairs))
		for i := range s.Pairs {
			share, inliers := w.falseShare(s, i)
			if before[i] = inliers; share > 0.5 && inliers > 300 {
				folding++
			}
		}
		if folding < 20 {
			t.Fatalf("only %d pairs join the twins", folding)
		}
		judged(t, s)
		// A pair that also holds true matches, on the same epipolar lines, may stay.
		for i, p := range s.Pairs {
			if share, inliers := w.falseShare(s, i); share > 0.8 || p.B-p.A <= 3 && inliers != before[i] {
				t.Errorf("seed %d: pair %v has %d of %d inliers left, %.0f%% false", seed, p, inliers, before[i], 100*share)
			}
		}
		shifted := slices.DeleteFunc(s.Decisions.Dropped, func(d Drop) bool { return d.Reason != WrongPosition })
		if len(shifted) < folding/2 || s.Decisions.Unmoving != nil {
			t.Errorf("seed %d: %d pairs dropped for their position", seed, len(shifted))
		}
	}
}

func TestALookAlikeWithBetterOddsDoesNotBeatATrustedLink(t *testing.T) {
	w := twinStreet(0, 4)
	s := w.scene(22)
	read, folds := s.Geometry, make([]bool, len(s.Pairs))
	for i := range s.Pairs {
		share, _ := w.falseShare(s, i)
		folds[i] = share > 0.8
		// Without an order, only the odds can join the two halves.
		s.Photos[s.Pairs[i].A].Name, s.Photos[s.Pairs[i].B].Name = "", ""
	}
	s.Geometry = func(pair int) (geometry.Result, error) {
		result, err := read(pair)
		if p := s.Pairs[pair]; folds[pair] {
			result.Confidence = 0.999
		} else if p.A < 11 && p.B >= 11 {
			result.Confidence = 0.9
		}
		return result, err
	}
	judged(t, s)
	for i, p := range s.Pairs {
		if _, inliers := w.falseShare(s, i); folds[i] && inliers > 0 || p.B-p.A == 1 && inliers == 0 {
			t.Errorf("pair %v has %d inliers", p, inliers)
		}
	}
}

func TestTwinsWithNoWayBetweenThemAreReported(t *testing.T) {
	w := twinStreet(1, 2.5)
	w.views = slices.Delete(w.views, 4, 18)
	if s := judged(t, w.scene(8)); len(s.Decisions.Undecided) == 0 {
		t.Error("a model that folds gets no warning")
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	one, several := twinStreet(1, 4).scene(22), twinStreet(1, 4).scene(22)
	one.Threads, several.Threads = 1, 5
	judged(t, one)
	if judged(t, several); !reflect.DeepEqual(one.Decisions, several.Decisions) || !reflect.DeepEqual(one.Cameras, several.Cameras) {
		t.Error("the decisions differ")
	}
}

// doubt leaves only the listed pairs across the middle of a scene, with little confidence.
func doubt(s *Scene, across ...Pair) *Scene {
	read, middle := s.Geometry, int32(len(s.Photos)/2)
	s.Geometry = func(pair int) (geometry.Result, error) {
		result, err := read(pair)
		switch p := s.Pairs[pair]; {
		case slices.Contains(across, p):
			result.Confidence = 0.4
		case p.A < middle && p.B >= middle:
			result = geometry.Result{}
		}
		return result, err
	}
	return s
}

func TestADoubtfulLinkNeedsSupport(t *testing.T) {
	w := street(1, 10, oneFocal, nil)
	if d := judged(t, doubt(w.scene(10), Pair{4, 5})).Decisions; d.Doubtful != 0 || len(d.Dropped) != 1 || d.Dropped[0].Reason != Unconfirmed {
		t.Errorf("alone: %+v", d)
	}
	if d := judged(t, doubt(w.scene(10), Pair{4, 5}, Pair{3, 5}, Pair{4, 6}, Pair{3, 6})).Decisions; d.Doubtful != 4 {
		t.Errorf("with three that agree: %+v", d)
	}
	for evidence, give := range map[string]func(p *Photo, i int){
		"names": func(p *Photo, i int) { p.Name = fmt.Sprintf("IMG_%d.jpg", 7+i) },
		"times": func(p *Photo, i int) { p.Taken = int64(i+1) * 3e9 },
		"GPS":   func(p *Photo, i int) { p.Position = [3]float64{6371e3, 10 * float64(i), 0} },
	} {
		s := doubt(w.scene(10), Pair{4, 5})
		for i := range s.Photos {
			give(&s.Photos[i], i)
		}
		if d := judged(t, s).Decisions; d.Doubtful != 1 {
			t.Errorf("between neighbours by their %s: %+v", evidence, d)
		}
	}
}

func TestCamerasFollowTheMatches(t *testing.T) {
	zoomed := func(photo int) float64 { return worldFocal * (1 + 0.5*float64(photo%2)) }
	scattered := func(photo int) float64 { return 650 * math.Pow(1.12, float64(photo*3%8)) }
	tagged := func(focal float64) func(*Scene) {
		return func(s *Scene) {
			s.Cameras = []Camera{{Camera: s.Cameras[0].WithFocal(focal), FocalKnown: true, Lens: "tagged"}}
			for i := range s.Photos {
				s.Photos[i].Camera = 0
			}
		}
	}
	for _, c := range []struct {
		name      string
		focal     func(int) float64
		tags      func(*Scene)
		cameras   int
		tolerance float64
	}{
		{"one lens without tags", oneFocal, nil, 1, 0.05},
		{"two lenses without tags", zoomed, nil, 2, 0.08},
		{"a lens for each photo", scattered, nil, 8, 0.15},
		{"right tags stay as they are", oneFocal, tagged(worldFocal), 1, 1e-9},
		{"wrong tags", oneFocal, tagged(2 * worldFocal), 1, 0.05},
		{"a zoom that the tags miss", zoomed, tagged(worldFocal), 2, 0.08},
	} {
		s := street(2, 8, c.focal, nil).scene(8)
		if c.tags != nil {
			c.tags(s)
		}
		if judged(t, s); len(s.Cameras) != c.cameras {
			t.Errorf("%s: %d cameras, want %d", c.name, len(s.Cameras), c.cameras)
		}
		for i, photo := range s.Photos {
			if got := s.Cameras[photo.Camera].Focal(); math.Abs(got/c.focal(i)-1) > c.tolerance {
				t.Errorf("%s: photo %d has a focal length of %.0f, want %.0f", c.name, i, got, c.focal(i))
			}
		}
	}
}

func TestABonnetGoesAndDistantSceneryStays(t *testing.T) {
	const firstExtra = 45 * (8 + 12)
	for _, onCamera := range []bool{true, false} {
		w := street(3, 8, oneFocal, func(w *world) {
			low, high := mat3.Vector{-6000, -4500, 10000}, mat3.Vector{6000, -3000, 10000}
			if onCamera {
				low, high = mat3.Vector{-0.6, 0.3, 1}, mat3.Vector{0.6, 0.46, 1}
			}
			for i := range w.scatter(700, low, high) {
				w.points[firstExtra+i].onCamera = onCamera
			}
		})
		s := judged(t, w.scene(8))
		for i, p := range s.Pairs {
			result, _ := s.Geometry(i)
			extra := 0
			for _, m := range result.Inliers {
				if w.views[p.A].points[m.A] >= firstExtra {
					extra++
				}
			}
			if p.B == p.A+1 && len(result.Inliers)-extra < 200 || onCamera && extra > 0 || !onCamera && s.Decisions.Unmoving != nil {
				t.Fatalf("on the camera %v: pair %v has %d inliers, %d of them on it", onCamera, p, len(result.Inliers), extra)
			}
		}
	}
}

func TestTinyScenes(t *testing.T) {
	for photos := range 3 {
		s := judged(t, street(1, photos, oneFocal, nil).scene(2))
		if len(s.Decisions.Dropped) > 0 {
			t.Errorf("%d photos: %+v", photos, s.Decisions)
		}
	}
}

// BenchmarkGraph shows how the time grows with the photos, at 8 pairs for each.
func BenchmarkGraph(b *testing.B) {
	for _, photos := range []int{300, 3000} {
		b.Run(fmt.Sprint(photos), func(b *testing.B) {
			made := street(1, photos, oneFocal, nil).scene(8)
			for b.Loop() {
				s := *made
				s.Photos, s.Cameras, s.Threads = slices.Clone(s.Photos), slices.Clone(s.Cameras), 1
				if judged(b, &s); len(s.Decisions.Dropped) > len(s.Pairs)/20 {
					b.Fatalf("%d of %d true pairs are dropped", len(s.Decisions.Dropped), len(s.Pairs))
				}
			}
		})
	}
}
