package scene

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/posegraph"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// A pair's coverage is the share of its overlap that it matches. The overlap
// counts only where other pairs show that there is something to match, so sky
// and bare walls cost nothing; what surrounds a look-alike does.

// landmark is a block of 2x2 cells in which a photo has seen keypoints.
type landmark struct {
	// x and y are their mean, in pixels.
	x, y float32
	ray  mat3.Vector
	// weight is 1 from keypointsPerLandmark on: a lone one may be a mismatch.
	weight float64
}

const keypointsPerLandmark = 3

func (found *evidence) measureCoverage(ctx context.Context, s *Scene, g *posegraph.Graph) error {
	landmarks := make([][]landmark, len(s.Photos))
	err := workers.Each(ctx, g.Threads, len(s.Photos), func(_ context.Context, photo int) (err error) {
		landmarks[photo], err = findLandmarks(s, photo, found.seen[photo])
		return err
	})
	if err != nil {
		return err
	}
	return workers.Each(ctx, g.Threads, len(found.links), func(_ context.Context, i int) error {
		l := &found.links[i]
		cameras, forward := s.camerasOf(l.Pair), g.Edges[i].Fit.Pose
		rays := l.Problem(cameras[0].Camera, cameras[1].Camera).Rays
		backward := pose.Relative(forward, pose.Pose{R: mat3.Identity()})
		coverageA, overlapA := l.covered(0, landmarks[l.A], cameras, forward, rays)
		coverageB, overlapB := l.covered(1, landmarks[l.B], cameras, backward, rays)
		l.coverage, l.overlap = (coverageA+coverageB)/2, (overlapA+overlapB)/2
		return nil
	})
}

func findLandmarks(s *Scene, photo int, seen []bool) (landmarks []landmark, err error) {
	if seen == nil {
		return nil, nil
	}
	frames, err := s.Keypoints(photo)
	if err != nil {
		return nil, err
	}
	c := &s.Cameras[s.Photos[photo].Camera]
	var blocks [regionCells * regionCells / 4]struct{ x, y, count float32 }
	for i, f := range frames {
		if at := c.cell(f.X, f.Y); seen[i] {
			b := &blocks[at.row/2*regionCells/2+at.column/2]
			b.x, b.y, b.count = b.x+f.X, b.y+f.Y, b.count+1
		}
	}
	for _, b := range blocks {
		if b.count > 0 {
			x, y := b.x/b.count, b.y/b.count
			landmarks = append(landmarks, landmark{x, y, c.Ray(float64(x), float64(y)), min(1, float64(b.count)/keypointsPerLandmark)})
		}
	}
	return landmarks, nil
}

// covered returns the coverage and the overlap from one side. An unmatched landmark is
// taken to be as far away as the nearest inlier, and counts if the other camera would see it.
func (l *link) covered(side int, landmarks []landmark, cameras [2]*Camera, toOther pose.Pose, rays []pose.Rays) (coverage, overlap float64) {
	// A patch needs this margin, as a share of the side, to be matched at all.
	const margin = 0.02
	near, other := l.matched[side].dilated(), cameras[1-side]
	var hits, misses, all float64
	for _, mark := range landmarks {
		all += mark.weight
		if near.has(cameras[side].cell(mark.x, mark.y)) {
			hits += mark.weight
			continue
		}
		nearest, least := 0, float32(math.Inf(1))
		for i := range l.Pixels {
			if dx, dy := l.Pixels[i][2*side]-mark.x, l.Pixels[i][2*side+1]-mark.y; dx*dx+dy*dy < least {
				nearest, least = i, dx*dx+dy*dy
			}
		}
		inverseDepth, _ := relpose.InverseDepth(toOther, pose.Rays{rays[nearest][side], rays[nearest][1-side]})
		x, y, ok := other.Pixel(toOther.R.Apply(mark.ray).Add(toOther.T.Scale(inverseDepth)))
		if u, v := x/float64(other.Width), y/float64(other.Height); ok && min(u, v) > margin && max(u, v) < 1-margin {
			misses += mark.weight
		}
	}
	// One of each keeps a pair without landmarks in the middle.
	return (hits + 1) / (hits + misses + 2), (hits + misses + 1) / (all + 1)
}
