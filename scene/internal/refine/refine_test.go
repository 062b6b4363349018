package refine_test

import (
	"context"
	"math"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/refine"
)

func TestTracksWaitWhenMemoryIsShort(t *testing.T) {
	// Three copies of one photo, whose keypoints are 0, 1 and 2 pixels to the right.
	const photos, count = 3, 100
	picture := synth.Wall(1, 1, 240, 240).Render(0)
	inliers := make([]feature.Match, count)
	graph := tracks.Graph{
		Graph: viewgraph.New(photos, []viewgraph.Edge{{A: 0, B: 1, Weight: count}, {A: 1, B: 2, Weight: count}}),
		Keypoints: func(photo int) (frames []feature.Frame, _ error) {
			for k := range count {
				frames = append(frames, feature.Frame{X: float32(30 + k%10*20 + photo), Y: float32(30 + k/10*20)})
				inliers[k] = feature.Match{A: int32(k), B: int32(k)}
			}
			return frames, nil
		},
		Inliers: func(viewgraph.Edge) ([]feature.Match, error) { return inliers, nil },
	}
	set, err := tracks.Join(t.Context(), graph)
	if err != nil {
		t.Fatal(err)
	}
	loads, steps := 0, 0
	job := refine.Job{Graph: graph.Graph, Tracks: set, Threads: 1, MaxLive: 30, Step: func() { steps++ }}
	job.Pixels = func(context.Context, int) (*photo.Photo, error) {
		loads++
		return &photo.Photo{Image: picture, ToStored: photo.Transform{1, 0, 0, 0, 1, 0}}, nil
	}
	moves := job.NoMoves()
	if err := job.Run(t.Context(), moves); err != nil {
		t.Fatal(err)
	}
	right := 0
	for _, move := range moves[2] {
		if dx, dy := move.Shift(); math.Hypot(float64(dx+2), float64(dy)) < 0.2 {
			right++
		}
	}
	if right < 85 || loads != 4*photos || steps != photos {
		t.Errorf("%d of %d moved back, after %d loads and %d steps", right, count, loads, steps)
	}
}
