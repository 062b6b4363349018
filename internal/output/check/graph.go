package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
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

// link is a pair of indices into graph.photos.
type link struct{ a, b, matches, inliers int32 }

type graph struct {
	db      *colmap.Reader
	photos  []Photo
	cameras []colmap.Camera // One for each photo.
	tried   int
	// links are the verified pairs, strongest first.
	links []link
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
			g.add(link{a, b, int32(pair.Matches), int32(pair.Inliers)}, pair.Config)
		}
	}
	slices.SortFunc(g.links, func(p, q link) int {
		if p.inliers != q.inliers {
			return cmp.Compare(q.inliers, p.inliers)
		}
		return cmp.Or(cmp.Compare(p.a, q.a), cmp.Compare(p.b, q.b))
	})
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

func (g *graph) add(l link, config colmap.Config) {
	switch {
	case config == colmap.Watermark && l.inliers >= readInliers:
		g.watermarked[l.a], g.watermarked[l.b] = true, true
	case l.inliers >= readInliers:
		g.links = append(g.links, l)
		for _, p := range []*Photo{&g.photos[l.a], &g.photos[l.b]} {
			p.Pairs++
			p.MostInliers = max(p.MostInliers, int(l.inliers))
		}
	case g.mayBeDuplicate(l) && len(g.twins) < len(g.photos):
		g.twins = append(g.twins, l)
	}
}

// connect runs Kruskal's algorithm. Each link that it keeps is the strongest
// between the two sides that it joins.
func (g *graph) connect() {
	sets := newSets(len(g.photos))
	for _, l := range g.links {
		if l.inliers < joinInliers {
			break
		}
		smaller := min(sets.size(l.a), sets.size(l.b))
		if !sets.join(l.a, l.b) {
			continue
		}
		g.backbone = append(g.backbone, l)
		if l.inliers < safeInliers && smaller > 1 {
			g.weak = append(g.weak, l)
		}
	}
	g.groups = sets.groups()
	for i, members := range g.groups {
		for _, photo := range members {
			g.photos[photo].Group = i
		}
	}
}

func (g *graph) named(l link) Link {
	return Link{A: g.photos[l.a].Name, B: g.photos[l.b].Name, Matches: int(l.matches), Inliers: int(l.inliers)}
}

func (g *graph) names(photos []int32) []string {
	names := make([]string, len(photos))
	for i, photo := range photos {
		names[i] = g.photos[photo].Name
	}
	slices.Sort(names)
	return names
}

// sets is a union-find structure: a parent, or minus the size at a root.
type sets []int32

func newSets(n int) sets { return slices.Repeat(sets{-1}, n) }

func (s sets) root(i int32) int32 {
	for s[i] >= 0 {
		i = s[i]
	}
	return i
}

func (s sets) size(i int32) int32 { return -s[s.root(i)] }

// join reports whether a and b were apart.
func (s sets) join(a, b int32) bool {
	a, b = s.root(a), s.root(b)
	if a == b {
		return false
	}
	if s[a] > s[b] {
		a, b = b, a
	}
	s[a], s[b] = s[a]+s[b], a
	return true
}

// groups lists the sets of two or more, largest first.
func (s sets) groups() [][]int32 {
	members := make([][]int32, len(s))
	for i := range int32(len(s)) {
		members[s.root(i)] = append(members[s.root(i)], i)
	}
	members = slices.DeleteFunc(members, func(m []int32) bool { return len(m) < 2 })
	slices.SortFunc(members, func(a, b []int32) int { return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(a[0], b[0])) })
	return members
}
