package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const (
	// readInliers is the mapper's min_num_matches: it ignores pairs with fewer.
	readInliers = 15
	// joinInliers is the number of 2-D to 3-D matches that register a photo.
	// Chance alone often gives a pair more than readInliers, but seldom this.
	joinInliers = 30
	// safeInliers allows for half of a pair's inliers having no 3-D point.
	safeInliers = 2 * joinInliers
)

// link is a pair of indices into graph.photos. Its Weight counts its inliers,
// and its ID indexes graph.matches.
type link = viewgraph.Edge

// graph is a database's view graph, with what the findings need besides.
type graph struct {
	db      *colmap.Reader
	photos  []Photo
	cameras []colmap.Camera // One for each photo.
	tried   int
	// links are the verified pairs, strongest first.
	links   []link
	matches []int32
	// twins are unverified pairs that match on most of their keypoints.
	twins []link
	// watermarked marks the photos of pairs that share only an overlay.
	watermarked []bool

	// backbone is a maximum spanning forest of the links that can join photos.
	backbone []link
	// weak are the links of the backbone on which several photos hang.
	weak   []link
	groups [][]int32
}

func readGraph(ctx context.Context, db *colmap.Reader) (*graph, error) {
	g := &graph{db: db, photos: []Photo{}}
	index, err := g.readPhotos()
	if err != nil {
		return nil, err
	}
	if g.tried, err = db.CountPairs(); err != nil {
		return nil, err
	}
	g.watermarked = make([]bool, len(g.photos))
	for pair, err := range db.Pairs() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		a, hasA := index[pair.A]
		b, hasB := index[pair.B]
		if !hasA || !hasB {
			return nil, fmt.Errorf("the database is damaged: it pairs images %d and %d but lacks one of them; "+
				"make it again, or restore a copy", pair.A, pair.B)
		}
		if a != b {
			g.add(link{A: a, B: b, Weight: int32(pair.Inliers), ID: int32(len(g.matches))}, pair.Matches, pair.Config)
		}
	}
	slices.SortFunc(g.links, viewgraph.Compare)
	return g, nil
}

// readPhotos returns the index of each image ID.
func (g *graph) readPhotos() (map[int]int32, error) {
	cameras, err := g.db.Cameras()
	if err != nil {
		return nil, err
	}
	images, err := g.db.Images()
	if err != nil {
		return nil, err
	}
	index := map[int]int32{}
	for i, image := range images {
		c, found := slices.BinarySearchFunc(cameras, image.CameraID, func(c colmap.Camera, id int) int { return cmp.Compare(c.ID, id) })
		if !found {
			return nil, fmt.Errorf("the database is damaged: it lacks camera %d of %q; make it again, or restore a copy",
				image.CameraID, image.Name)
		}
		index[image.ID] = int32(i)
		g.cameras = append(g.cameras, cameras[c])
		g.photos = append(g.photos,
			Photo{ID: image.ID, Name: image.Name, Keypoints: image.Keypoints, FocalKnown: cameras[c].FocalKnown, Group: -1})
	}
	return index, nil
}

func (g *graph) add(l link, matches int, config colmap.Config) {
	g.matches = append(g.matches, int32(matches))
	switch {
	case config == colmap.Watermark && l.Weight >= readInliers:
		g.watermarked[l.A], g.watermarked[l.B] = true, true
	case l.Weight >= readInliers:
		g.links = append(g.links, l)
		for _, p := range []*Photo{&g.photos[l.A], &g.photos[l.B]} {
			p.Pairs++
			p.MostInliers = max(p.MostInliers, int(l.Weight))
		}
	case g.mayBeDuplicate(l) && len(g.twins) < len(g.photos):
		g.twins = append(g.twins, l)
	}
}

// connect finds the groups of photos, and the links that hold them together.
func (g *graph) connect() {
	joined := viewgraph.New(len(g.photos), g.links).AtLeast(joinInliers)
	for _, branch := range joined.SpanningForest() {
		g.backbone = append(g.backbone, branch.Edge)
		if branch.Weight < safeInliers && branch.Smaller > 1 {
			g.weak = append(g.weak, branch.Edge)
		}
	}
	g.groups = withoutSingles(joined.Components())
	for i, members := range g.groups {
		for _, photo := range members {
			g.photos[photo].Group = i
		}
	}
}

func (g *graph) named(l link) Link {
	return Link{A: g.photos[l.A].Name, B: g.photos[l.B].Name, Matches: int(g.matches[l.ID]), Inliers: int(l.Weight)}
}

func (g *graph) names(photos []int32) []string {
	names := make([]string, len(photos))
	for i, photo := range photos {
		names[i] = g.photos[photo].Name
	}
	slices.Sort(names)
	return names
}

func withoutSingles(sets [][]int32) [][]int32 {
	return slices.DeleteFunc(sets, func(members []int32) bool { return len(members) < 2 })
}
