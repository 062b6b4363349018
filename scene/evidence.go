package scene

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// sampleSize inliers stand for a pair. They fix its pose to a few tenths of a degree.
const sampleSize = 56

// link is what the graph keeps of a pair that has inliers: under 2 kB.
type link struct {
	Pair
	relpose.Sample
	// index is that in Scene.Pairs.
	index, inliers int
	confidence     float64
	// matched is where the inliers lie in each photo.
	matched [2]Region
	// overlap is the share of the photos that they have in common, and coverage the share of that which is matched.
	overlap, coverage float64
}

func (l *link) confident() bool { return l.confidence >= geometry.Confident }

func (l *link) logOdds() float64 {
	const surest = 1e-9
	p := max(surest, min(1-surest, l.confidence))
	return math.Log(p / (1 - p))
}

// evidence is all that the graph reads of a scene.
type evidence struct {
	links []link
	// seen marks, for each photo, the keypoints that are inliers of a confident pair.
	seen [][]bool
}

func readEvidence(ctx context.Context, s *Scene) (*evidence, error) {
	found := &evidence{seen: make([][]bool, len(s.Photos))}
	var mutex sync.Mutex
	err := s.eachPair(ctx, func(index int, keypoints func() ([2][]feature.Frame, error)) error {
		result, err := s.Geometry(index)
		if err != nil || len(result.Inliers) == 0 {
			return err
		}
		frames, err := keypoints()
		if err != nil {
			return err
		}
		l := newLink(s, index, &result, frames)
		mutex.Lock()
		defer mutex.Unlock()
		if found.links = append(found.links, l); !l.confident() {
			return nil
		}
		for side, photo := range [2]int32{l.A, l.B} {
			if found.seen[photo] == nil {
				found.seen[photo] = make([]bool, len(frames[side]))
			}
		}
		for _, m := range result.Inliers {
			found.seen[l.A][m.A], found.seen[l.B][m.B] = true, true
		}
		return nil
	})
	slices.SortFunc(found.links, func(p, q link) int { return p.index - q.index })
	return found, err
}

// confidenceOf takes an estimator that states none at its word.
func confidenceOf(r *geometry.Result) float64 { return cmp.Or(r.Confidence, 1) }

func newLink(s *Scene, index int, result *geometry.Result, frames [2][]feature.Frame) link {
	l := link{Pair: s.Pairs[index], index: index, inliers: len(result.Inliers), confidence: confidenceOf(result)}
	cameras := s.camerasOf(l.Pair)
	// The first inlier of each cell is its strongest corner, and most likely to be in other pairs too.
	var leaders, others []feature.Match
	for _, m := range result.Inliers {
		a, b := &frames[0][m.A], &frames[1][m.B]
		first := cameras[0].cell(a.X, a.Y)
		if !l.matched[0].has(first) {
			leaders = append(leaders, m)
		} else if len(others) < sampleSize {
			others = append(others, m)
		}
		l.matched[0].add(first)
		l.matched[1].add(cameras[1].cell(b.X, b.Y))
	}
	chosen := append(spreadOut(leaders, func(m feature.Match) cell { return cameras[0].cell(frames[0][m.A].X, frames[0][m.A].Y) }), others...)
	l.Sample = *sampleOf(result, chosen[:min(sampleSize, len(chosen))], frames, cameras)
	return l
}

// sampleOf puts some matches beside a pair's geometry, in the pixels for which that holds.
func sampleOf(r *geometry.Result, matches []feature.Match, frames [2][]feature.Frame, cameras [2]*Camera) *relpose.Sample {
	sample := &relpose.Sample{F: mat3.Matrix(r.F), E: mat3.Matrix(r.E), Pixels: make([][4]float32, len(matches))}
	for i, m := range matches {
		p := &sample.Pixels[i]
		p[0], p[1] = undistorted(frames[0][m.A], cameras[0], r.Distortion[0])
		p[2], p[3] = undistorted(frames[1][m.B], cameras[1], r.Distortion[1])
	}
	return sample
}

// spreadOut orders matches, each in a cell of its own, so that every prefix covers their region evenly.
func spreadOut(matches []feature.Match, cellOf func(feature.Match) cell) []feature.Match {
	ordered := make([]feature.Match, 0, len(matches))
	taken := make([]bool, len(matches))
	var used Region
	for _, block := range [...]int{8, 6, 4, 3, 2, 1} {
		var full Region
		for c := range used.all {
			full.add(cell{c.column / block, c.row / block})
		}
		for i, m := range matches {
			c := cellOf(m)
			if coarse := (cell{c.column / block, c.row / block}); !taken[i] && !full.has(coarse) {
				full.add(coarse)
				used.add(c)
				if ordered, taken[i] = append(ordered, m), true; len(ordered) == sampleSize {
					return ordered
				}
			}
		}
	}
	return ordered
}

// undistorted removes the distortion that a pair found, unless the camera has its own.
func undistorted(f feature.Frame, c *Camera, k float64) (x, y float32) {
	if k == 0 || !c.IsPinhole() {
		return f.X, f.Y
	}
	cx, cy := float32(c.Width-1)/2, float32(c.Height-1)/2
	x, y = f.X-cx, f.Y-cy
	scale := 1 / (1 + float32(k)*(x*x+y*y))
	return cx + scale*x, cy + scale*y
}

func (s *Scene) camerasOf(p Pair) [2]*Camera {
	return [2]*Camera{&s.Cameras[s.Photos[p.A].Camera], &s.Cameras[s.Photos[p.B].Camera]}
}

func (s *Scene) keypointsOf(p Pair) (frames [2][]feature.Frame, err error) {
	if frames[0], err = s.Keypoints(int(p.A)); err == nil {
		frames[1], err = s.Keypoints(int(p.B))
	}
	return frames, err
}

// eachPair calls work for every pair, from several goroutines. Keypoints are read
// only if work asks, and those of a pair's first photo once for all its pairs.
func (s *Scene) eachPair(ctx context.Context, work func(index int, keypoints func() ([2][]feature.Frame, error)) error) error {
	var starts []int
	for i, pair := range s.Pairs {
		if i == 0 || pair.A != s.Pairs[i-1].A {
			starts = append(starts, i)
		}
	}
	starts = append(starts, len(s.Pairs))
	return workers.Each(ctx, max(1, s.Threads), len(starts)-1, func(ctx context.Context, k int) error {
		first := sync.OnceValues(func() ([]feature.Frame, error) { return s.Keypoints(int(s.Pairs[starts[k]].A)) })
		for i := starts[k]; i < starts[k+1] && ctx.Err() == nil; i++ {
			err := work(i, func() (frames [2][]feature.Frame, err error) {
				if frames[0], err = first(); err == nil {
					frames[1], err = s.Keypoints(int(s.Pairs[i].B))
				}
				return frames, err
			})
			if err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}
