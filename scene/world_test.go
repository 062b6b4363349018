package scene

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

const worldWidth, worldHeight, worldFocal = 1000, 750, 800.0

// world is points and cameras. Points of one look match each other.
type world struct {
	points []worldPoint
	views  []worldView
	random *rand.Rand
}

type worldPoint struct {
	at   mat3.Vector
	look int
	// onCamera puts the point in each camera's own coordinates.
	onCamera bool
}

type worldView struct {
	pose.Pose
	focal  float64
	frames []feature.Frame
	points []int
}

func newWorld(seed uint64) *world { return &world{random: rand.New(rand.NewPCG(seed, 1))} }

// scatter fills a box with points of new looks, and returns them.
func (w *world) scatter(n int, low, high mat3.Vector) []worldPoint {
	for range n {
		p := worldPoint{look: len(w.points)}
		for k := range 3 {
			p.at[k] = low[k] + w.random.Float64()*(high[k]-low[k])
		}
		w.points = append(w.points, p)
	}
	return w.points[len(w.points)-n:]
}

// photograph adds a view from a place, swaying a little as a hand does.
func (w *world) photograph(from mat3.Vector, focal float64) {
	sway := mat3.Vector{w.random.NormFloat64(), w.random.NormFloat64(), w.random.NormFloat64()}.Scale(0.06)
	v := worldView{focal: focal}
	v.R = mat3.Rotation(sway)
	v.T = v.R.Apply(from).Scale(-1)
	for i, p := range w.points {
		if !p.onCamera {
			p.at = v.R.Apply(p.at).Add(v.T)
		}
		x, y := focal*p.at[0]/p.at[2]+worldWidth/2-0.5, focal*p.at[1]/p.at[2]+worldHeight/2-0.5
		if p.at[2] > 0 && x > 0 && y > 0 && x < worldWidth-1 && y < worldHeight-1 {
			x, y = x+0.4*w.random.NormFloat64(), y+0.4*w.random.NormFloat64()
			v.frames, v.points = append(v.frames, feature.Frame{X: float32(x), Y: float32(y)}), append(v.points, i)
		}
	}
	w.views = append(w.views, v)
}

// street has a wall of uneven depth, and a photo at each step along it.
func street(seed uint64, photos int, focal func(photo int) float64, change func(*world)) *world {
	w := newWorld(seed)
	w.scatter(45*(photos+12), mat3.Vector{-6, -4, 8}, mat3.Vector{float64(photos) + 6, 4, 12})
	if change != nil {
		change(w)
	}
	for i := range photos {
		w.photograph(mat3.Vector{float64(i), 0.5 * w.random.NormFloat64(), 0.5 * w.random.NormFloat64()}, focal(i))
	}
	return w
}

func oneFocal(int) float64 { return worldFocal }

// matches joins keypoints of one look.
func (w *world) matches(p Pair) (matches []feature.Match) {
	inB := map[int]int32{}
	for k, i := range w.views[p.B].points {
		inB[w.points[i].look] = int32(k)
	}
	for k, i := range w.views[p.A].points {
		if b, found := inB[w.points[i].look]; found {
			matches = append(matches, feature.Match{A: int32(k), B: b, Score: 0.5})
		}
	}
	return matches
}

// scene verifies the pairs up to reach apart. Photos have no tags, and names that give no order.
func (w *world) scene(reach int) *Scene {
	s := &Scene{Threads: 2}
	for a := range w.views {
		s.Photos = append(s.Photos, Photo{Name: fmt.Sprintf("%dx%x.jpg", w.random.IntN(1000), a), Camera: a})
		s.Cameras = append(s.Cameras, Camera{Camera: camera.New(camera.SimpleRadial, worldWidth, worldHeight, 1.2*worldWidth), Lens: "untagged"})
		for b := a + 1; b < min(len(w.views), a+reach+1); b++ {
			s.Pairs = append(s.Pairs, Pair{int32(a), int32(b)})
		}
	}
	s.Keypoints = func(photo int) ([]feature.Frame, error) { return slices.Clone(w.views[photo].frames), nil }
	matches := make([][]feature.Match, len(s.Pairs))
	s.Matches = func(pair int) ([]feature.Match, error) { return slices.Clone(matches[pair]), nil }
	verify := func(_ context.Context, pair int, ignore [2]Region) (geometry.Result, error) {
		var sets [2]feature.Set
		for side, photo := range [2]int32{s.Pairs[pair].A, s.Pairs[pair].B} {
			sets[side] = feature.Set{Width: worldWidth, Height: worldHeight, Frames: slices.Clone(w.views[photo].frames)}
			for i, f := range sets[side].Frames {
				if ignore[side].Contains(float64(f.X)/worldWidth, float64(f.Y)/worldHeight) {
					sets[side].Frames[i].X = float32(math.NaN())
				}
			}
		}
		result := geometry.DEGENSAC{MaxError: 1.2, Confidence: 0.99, MaxSamples: 300, MinInliers: 15}.Estimate(&sets[0], &sets[1], matches[pair])
		return result, nil
	}
	results := make([]geometry.Result, len(s.Pairs))
	for i, p := range s.Pairs {
		matches[i] = w.matches(p)
		results[i], _ = verify(context.Background(), i, [2]Region{})
	}
	s.Verify, s.Geometry = verify, func(pair int) (geometry.Result, error) { return results[pair], nil }
	return s
}

// falseShare returns the share of a pair's inliers that join two different points, and their number.
func (w *world) falseShare(s *Scene, pair int) (share float64, inliers int) {
	result, _ := s.Geometry(pair)
	for _, m := range result.Inliers {
		if w.views[s.Pairs[pair].A].points[m.A] != w.views[s.Pairs[pair].B].points[m.B] {
			share += 1 / float64(len(result.Inliers))
		}
	}
	return share, len(result.Inliers)
}
