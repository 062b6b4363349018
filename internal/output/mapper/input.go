package mapper

import (
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const (
	// fewestInliers is the mapper's min_num_matches.
	fewestInliers = 15
	// tracksPerPhoto are enough for the poses.
	tracksPerPhoto = 400
)

// input is a database and its tracks. Photos are numbered in the order of their IDs.
type input struct {
	db      *colmap.Reader
	images  []colmap.Image
	cameras map[int]colmap.Camera
	photoOf map[int]int32
	graph   tracks.Graph
	tracks  *tracks.Set
}

func readInput(ctx context.Context, db *colmap.Reader) (*input, error) {
	in := &input{db: db, cameras: map[int]colmap.Camera{}, photoOf: map[int]int32{}}
	cameras, err := db.Cameras()
	if err != nil {
		return nil, err
	}
	for _, camera := range cameras {
		in.cameras[camera.ID] = camera
	}
	if in.images, err = db.Images(); err != nil {
		return nil, err
	}
	for photo, image := range in.images {
		in.photoOf[image.ID] = int32(photo)
	}
	var edges []viewgraph.Edge
	for pair, err := range db.Pairs() {
		if err != nil {
			return nil, err
		}
		a, knownA := in.photoOf[pair.A]
		b, knownB := in.photoOf[pair.B]
		if knownA && knownB && a != b && pair.Inliers >= fewestInliers && pair.Config != colmap.Watermark {
			edges = append(edges, viewgraph.Edge{A: a, B: b, Weight: int32(pair.Inliers)})
		}
	}
	in.graph.Graph = viewgraph.New(len(in.images), edges)
	in.graph.Keypoints = in.keypoints
	in.graph.Inliers = func(e viewgraph.Edge) ([]feature.Match, error) {
		pair, err := in.pair(e)
		return pair.Inliers, err
	}
	in.tracks, err = tracks.Join(ctx, in.graph)
	return in, err
}

func (in *input) pair(e viewgraph.Edge) (colmap.Pair, error) {
	return in.db.Pair(in.images[e.A].ID, in.images[e.B].ID)
}

func (in *input) keypoints(photo int) ([]feature.Frame, error) {
	return in.db.Keypoints(in.images[photo].ID)
}

// writeThinned writes a database with few tracks, but with all that the needy
// photos and their strongest neighbours see.
func (in *input) writeThinned(ctx context.Context, path string, needy []int32) error {
	const helpers = 2
	choice, err := tracks.Thin(ctx, in.graph, in.tracks, tracksPerPhoto)
	if err != nil {
		return err
	}
	isNeedy := make([]bool, len(in.images))
	for _, photo := range needy {
		isNeedy[photo] = true
		choice.AddPhoto(int(photo))
		neighbours := in.graph.Neighbors(photo)
		for _, n := range neighbours[:min(helpers, len(neighbours))] {
			choice.AddPhoto(int(n.Photo))
		}
	}
	// In the order of the photos, the database is read from start to end.
	edges := slices.Clone(in.graph.Edges())
	slices.SortFunc(edges, func(p, q viewgraph.Edge) int { return slices.Compare([]int32{p.A, p.B}, []int32{q.A, q.B}) })
	return in.db.WriteSubset(path, func(yield func(colmap.Pair, error) bool) {
		for _, e := range edges {
			pair, err := in.pair(e)
			if err == nil {
				err = ctx.Err()
			}
			if !isNeedy[e.A] && !isNeedy[e.B] {
				pair.Inliers = choice.Filter(e.A, e.B, pair.Inliers)
			}
			if (err != nil || len(pair.Inliers) >= fewestInliers) && !yield(pair, err) {
				return
			}
		}
	})
}

// focalsKnown reports whether every camera has a focal length that is more than a guess.
func (in *input) focalsKnown() bool {
	return !slices.ContainsFunc(in.images, func(image colmap.Image) bool { return !in.cameras[image.CameraID].FocalKnown })
}
