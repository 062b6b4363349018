package scene_test

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// trackedOrbit is rendered photos whose keypoint k is the same point in each, give or take a pixel.
type trackedOrbit struct {
	truth     *synth.Scene
	pictures  []*feature.Image
	keypoints [][]feature.Frame
	loads     atomic.Int32
}

const (
	orbitPhotos = 4
	// The first keypoints of the last photo lie far from their points.
	orbitMismatches = 30
)

func newTrackedOrbit() *trackedOrbit {
	o := &trackedOrbit{truth: synth.Orbit(3, orbitPhotos, 400, 300), keypoints: make([][]feature.Frame, orbitPhotos)}
	for i := range orbitPhotos {
		o.pictures = append(o.pictures, o.truth.Render(i))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for len(o.keypoints[0]) < 400 {
		x, y := 20+360*random.Float64(), 20+260*random.Float64()
		var track []feature.Frame
		for i := range orbitPhotos {
			if xi, yi, visible := o.truth.Transfer(0, i, x, y); visible {
				track = append(track, feature.Frame{X: float32(xi + 0.8*random.NormFloat64()), Y: float32(yi + 0.8*random.NormFloat64())})
			}
		}
		for i := range len(track) / orbitPhotos * orbitPhotos {
			o.keypoints[i] = append(o.keypoints[i], track[i])
		}
	}
	slices.Reverse(o.keypoints[orbitPhotos-1][:orbitMismatches])
	return o
}

// scene has strong pairs of neighbours, and a weak pair of the first and last photos.
func (o *trackedOrbit) scene(threads int) *scene.Scene {
	s := &scene.Scene{Photos: make([]scene.Photo, orbitPhotos), Threads: threads, Pairs: []scene.Pair{{A: 0, B: 1}, {A: 0, B: 3}, {A: 1, B: 2}, {A: 2, B: 3}}}
	s.Keypoints = func(i int) ([]feature.Frame, error) { return slices.Clone(o.keypoints[i]), nil }
	s.Geometry = func(i int) (geometry.Result, error) {
		var found geometry.Result
		for k := range []int32{400, 40, 400, 400}[i] {
			found.Inliers = append(found.Inliers, feature.Match{A: k, B: k})
		}
		return found, nil
	}
	s.Pixels = func(_ context.Context, i int) (*photo.Photo, error) {
		o.loads.Add(1)
		return &photo.Photo{Image: o.pictures[i], ToStored: photo.Transform{1, 0, 0, 0, 1, 0}}, nil
	}
	return s
}

type tracked struct {
	keypoints [][]feature.Frame
	inliers   [][]feature.Match
}

func applyTracks(t *testing.T, stage scene.Tracks, s *scene.Scene) (result tracked) {
	t.Helper()
	if err := stage.Apply(t.Context(), s); err != nil {
		t.Fatal(err)
	}
	for i := range s.Photos {
		frames, _ := s.Keypoints(i)
		result.keypoints = append(result.keypoints, frames)
	}
	for i := range s.Pairs {
		found, _ := s.Geometry(i)
		result.inliers = append(result.inliers, found.Inliers)
	}
	return result
}

// medianMiss is how far the last pair's inliers are from showing one point, in pixels.
func (o *trackedOrbit) medianMiss(result tracked) float64 {
	var misses []float64
	for _, m := range result.inliers[3] {
		a, b := result.keypoints[2][m.A], result.keypoints[3][m.B]
		x, y, _ := o.truth.Transfer(2, 3, float64(a.X), float64(a.Y))
		misses = append(misses, math.Hypot(x-float64(b.X), y-float64(b.Y)))
	}
	slices.Sort(misses)
	return misses[len(misses)/2]
}

type memoryCache map[string][]byte

func (c memoryCache) Get(name string, key []byte, read func(io.Reader) error) bool {
	content, ok := c[name+string(key)]
	return ok && read(bytes.NewReader(content)) == nil
}

func (c memoryCache) Put(name string, key []byte, write func(io.Writer) error) error {
	var content bytes.Buffer
	err := write(&content)
	c[name+string(key)] = content.Bytes()
	return err
}

func TestTracks(t *testing.T) {
	o := newTrackedOrbit()
	refined := applyTracks(t, scene.Tracks{}, o.scene(1))

	t.Run("move onto one point", func(t *testing.T) {
		blind := o.scene(1)
		blind.Pixels = nil
		before, after := o.medianMiss(applyTracks(t, scene.Tracks{}, blind)), o.medianMiss(refined)
		if before < 1 || after > 0.2 || len(refined.inliers[3]) < 300 {
			t.Errorf("%.2f pixels before, %.2f after, with %d inliers", before, after, len(refined.inliers[3]))
		}
	})
	t.Run("lose mismatches but in weak pairs", func(t *testing.T) {
		if wrong := slices.IndexFunc(refined.inliers[3], func(m feature.Match) bool { return m.A >= orbitMismatches }); wrong > orbitMismatches/5 {
			t.Errorf("%d of %d mismatches stay", wrong, orbitMismatches)
		}
		if len(refined.inliers[1]) != 40 {
			t.Errorf("the weak pair has %d inliers of 40", len(refined.inliers[1]))
		}
	})
	t.Run("are the same on any threads and from the cache", func(t *testing.T) {
		cache := memoryCache{}
		for _, wantLoads := range []int32{orbitPhotos, 0} {
			s := o.scene(3)
			s.Cache = cache
			o.loads.Store(0)
			if same := reflect.DeepEqual(applyTracks(t, scene.Tracks{}, s), refined); !same || o.loads.Load() != wantLoads {
				t.Errorf("same: %t, after %d loads, want %d", same, o.loads.Load(), wantLoads)
			}
		}
	})
	t.Run("follow photos that are stored turned and larger", func(t *testing.T) {
		s, turn := o.scene(1), photo.Transform{0, -2, 600, 2, 0, 0.5}
		s.Pixels = func(_ context.Context, i int) (*photo.Photo, error) {
			return &photo.Photo{Image: o.pictures[i], ToStored: []photo.Transform{{1, 0, 0, 0, 1, 0}, turn}[i/3]}, nil
		}
		s.Keypoints = func(i int) ([]feature.Frame, error) {
			frames := slices.Clone(o.keypoints[i])
			for k, f := range frames[:i/3*len(frames)] {
				frames[k].X, frames[k].Y = 600-2*f.Y, 2*f.X+0.5
			}
			return frames, nil
		}
		result := applyTracks(t, scene.Tracks{}, s)
		for k, f := range result.keypoints[3] {
			result.keypoints[3][k].X, result.keypoints[3][k].Y = (f.Y-0.5)/2, (600-f.X)/2
		}
		if miss := o.medianMiss(result); miss > 0.2 || len(result.inliers[3]) < 300 {
			t.Errorf("%.2f pixels, with %d inliers", miss, len(result.inliers[3]))
		}
	})
	t.Run("thin on request", func(t *testing.T) {
		if n := len(applyTracks(t, scene.Tracks{MaxPerPhoto: 150}, o.scene(1)).inliers[2]); n < 120 || n > 200 {
			t.Errorf("%d inliers for 150 tracks in a photo", n)
		}
	})
}
