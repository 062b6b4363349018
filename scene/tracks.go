package scene

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/refine"
)

// weakPair is the number of aligned inliers under which a pair keeps its others
// too. They are less exact, but they may be what holds the model together.
const weakPair = 60

// Tracks joins the inliers into tracks, moves each track's keypoints onto one
// point of the scene, and drops the inliers that belong to no such track. The
// keypoints keep their number and order, and the pairs their geometry.
//
// It takes 15 bytes for each keypoint, and 130 MiB at most for the rest.
// Without [Scene.Pixels] it moves no keypoint.
type Tracks struct {
	// MaxPerPhoto, unless it is 0, thins the tracks to about that many in each
	// photo. Weak links keep theirs, and a long track counts for all its photos.
	MaxPerPhoto int
}

// Apply implements [Stage].
func (t Tracks) Apply(ctx context.Context, s *Scene) error {
	graph, err := verifiedPairs(ctx, s)
	if err != nil || len(graph.Edges()) == 0 {
		return err
	}
	set, err := tracks.Join(ctx, graph)
	if err != nil {
		return err
	}
	moves, err := refined(ctx, s, graph, set)
	if err != nil {
		return err
	}
	keypoints := s.Keypoints
	s.Keypoints = func(photo int) ([]feature.Frame, error) {
		frames, err := keypoints(photo)
		for k := range frames {
			if move := moves[photo][k]; move.DX != 0 || move.DY != 0 {
				// The move starts from the position that the tracks know.
				x, y := set.Position(photo, int32(k))
				dx, dy := move.Shift()
				frames[k].X, frames[k].Y = x+dx, y+dy
			}
		}
		return frames, err
	}
	filterInliers(s, func(a, b int32, inliers []feature.Match) []feature.Match {
		aligned := slices.DeleteFunc(slices.Clone(inliers), func(m feature.Match) bool {
			return set.Shared(a, b, m) < 0 || moves[a][m.A].Branch != moves[b][m.B].Branch
		})
		if len(aligned) >= weakPair {
			return aligned
		}
		return inliers
	})
	if t.MaxPerPhoto > 0 {
		return thin(ctx, s, t.MaxPerPhoto)
	}
	return nil
}

func thin(ctx context.Context, s *Scene, perPhoto int) error {
	graph, err := verifiedPairs(ctx, s)
	if err != nil {
		return err
	}
	set, err := tracks.Join(ctx, graph)
	if err != nil {
		return err
	}
	choice, err := tracks.Thin(ctx, graph, set, perPhoto)
	if err == nil {
		filterInliers(s, choice.Filter)
	}
	return err
}

// verifiedPairs reads the scene as it is now, whatever wraps its functions later.
func verifiedPairs(ctx context.Context, s *Scene) (tracks.Graph, error) {
	geometryOf := s.Geometry
	var edges []viewgraph.Edge
	for i, pair := range s.Pairs {
		found, err := geometryOf(i)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return tracks.Graph{}, err
		}
		if len(found.Inliers) > 0 {
			edges = append(edges, viewgraph.Edge{A: pair.A, B: pair.B, Weight: int32(len(found.Inliers)), ID: int32(i)})
		}
	}
	return tracks.Graph{
		Graph: viewgraph.New(len(s.Photos), edges), Keypoints: s.Keypoints,
		Inliers: func(e viewgraph.Edge) ([]feature.Match, error) {
			found, err := geometryOf(int(e.ID))
			return found.Inliers, err
		},
	}, nil
}

func filterInliers(s *Scene, filter func(a, b int32, inliers []feature.Match) []feature.Match) {
	geometryOf := s.Geometry
	s.Geometry = func(i int) (geometry.Result, error) {
		found, err := geometryOf(i)
		if err != nil || len(found.Inliers) == 0 {
			return found, err
		}
		if found.Inliers = filter(s.Pairs[i].A, s.Pairs[i].B, found.Inliers); len(found.Inliers) == 0 {
			return geometry.Result{}, nil
		}
		return found, nil
	}
}

// refined returns the move of every keypoint, from the cache if it has them.
func refined(ctx context.Context, s *Scene, graph tracks.Graph, set *tracks.Set) (refine.Moves, error) {
	job := refine.Job{Graph: graph.Graph, Tracks: set, Pixels: s.Pixels, Threads: max(1, s.Threads), MaxLive: refine.DefaultMaxLive}
	moves := job.NoMoves()
	if s.Pixels == nil {
		return moves, nil
	}
	const name = "tracks"
	key := job.Key()
	if s.Cache != nil && s.Cache.Get(name, key, moves.Read) {
		return moves, nil
	}
	if job.Step = func() {}; s.Progress != nil {
		job.Step = s.Progress("Refining tracks", len(s.Photos))
	}
	if err := job.Run(ctx, moves); err != nil || s.Cache == nil {
		return moves, err
	}
	return moves, s.Cache.Put(name, key, moves.Write)
}
