package scene

import (
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/selfcal"
)

// adjustable reports whether the matches may change the camera.
func (c *Camera) adjustable() bool { return !c.Given && c.Model.IsPerspective() }

// statedSpreads returns the standard deviation of the logarithm of each camera's focal length.
func statedSpreads(s *Scene) []float64 {
	spreads := make([]float64, len(s.Cameras))
	for i, c := range s.Cameras {
		switch {
		case !c.adjustable():
		case c.FocalKnown:
			spreads[i] = selfcal.Tagged
		default:
			spreads[i] = selfcal.Unknown
		}
	}
	return spreads
}

// findCameras regroups the scene's cameras and sets their focal lengths. It returns their spreads.
func findCameras(ctx context.Context, s *Scene, links []link) ([]float64, error) {
	pairs := calibrationPairs(s, links, func(Pair) bool { return true })
	if err := regroup(ctx, s, links); err != nil {
		return nil, err
	}
	return estimateFocals(ctx, s, pairs)
}

// calibrationPairs chooses a spanning forest of the confident pairs, and for each
// photo a few more, down to those with a wide baseline.
func calibrationPairs(s *Scene, links []link, among func(Pair) bool) (pairs []selfcal.Pair) {
	const perPhoto, fewestInliers = 4, 40
	var edges []viewgraph.Edge
	for i, l := range links {
		if l.confident() && l.inliers >= fewestInliers && among(l.Pair) {
			edges = append(edges, viewgraph.Edge{A: l.A, B: l.B, Weight: int32(l.matched[0].size() + l.matched[1].size()), ID: int32(i)})
		}
	}
	g, chosen := viewgraph.New(len(s.Photos), edges), make([]bool, len(links))
	for _, branch := range g.SpanningForest() {
		chosen[branch.ID] = true
	}
	for photo := range int32(len(s.Photos)) {
		neighbours := g.Neighbors(photo)
		better := min(len(neighbours), max(perPhoto, len(neighbours)/2))
		for k := range min(perPhoto, better) {
			chosen[neighbours[max(k, k*better/perPhoto)].ID] = true
		}
	}
	for i := range links {
		if l := &links[i]; chosen[i] {
			pairs = append(pairs, selfcal.Pair{A: l.A, B: l.B, Sample: &l.Sample})
		}
	}
	return pairs
}

func (s *Scene) lensOf(photo int32) string {
	if c := &s.Cameras[s.Photos[photo].Camera]; c.adjustable() {
		return c.Lens
	}
	return ""
}

// clusterByFocal is [selfcal.Clusters] within each Lens.
func clusterByFocal(ctx context.Context, s *Scene, links []link) ([][]int32, func(a, b int) bool, error) {
	stated := make([]camera.Camera, len(s.Photos))
	for i, photo := range s.Photos {
		stated[i] = s.Cameras[photo.Camera].Camera
	}
	sameLens := func(p Pair) bool { return s.lensOf(p.A) != "" && s.lensOf(p.A) == s.lensOf(p.B) }
	pairs := calibrationPairs(s, links, sameLens)
	clusters, differ, err := selfcal.Clusters(ctx, max(1, s.Threads), stated, pairs)
	if err != nil {
		return nil, nil, err
	}
	// The best pairs of zoomed photos may all be with the others, so they get a second hearing.
	label, largest := viewgraph.Labels(clusters), map[string]int32{}
	for k, members := range slices.Backward(clusters) {
		largest[s.lensOf(members[0])] = int32(k)
	}
	further := calibrationPairs(s, links, func(p Pair) bool {
		main := largest[s.lensOf(p.A)]
		return sameLens(p) && label[p.A] != label[p.B] && label[p.A] != main && label[p.B] != main
	})
	if len(further) == 0 {
		return clusters, differ, nil
	}
	return selfcal.Clusters(ctx, max(1, s.Threads), stated, append(pairs, further...))
}

// regroup gives the photos of each Lens one camera for each focal length that they show.
func regroup(ctx context.Context, s *Scene, links []link) error {
	clusters, differ, err := clusterByFocal(ctx, s, links)
	if err != nil {
		return err
	}
	// Unrelated places in one folder say nothing of each other's cameras.
	places := viewgraph.NewSets(len(s.Photos))
	for _, l := range links {
		if l.confident() {
			places.Union(l.A, l.B)
		}
	}
	type pool struct {
		lens  string
		place int32
	}
	inPlace, withLens := map[pool]int{}, map[string]int{}
	for photo := range int32(len(s.Photos)) {
		inPlace[pool{s.lensOf(photo), places.Find(photo)}]++
		withLens[s.lensOf(photo)]++
	}
	cameraOf, largest := make([]int, len(s.Photos)), map[string]int{}
	for i, photo := range s.Photos {
		cameraOf[i] = photo.Camera
	}
	const fewestSharing, leastShare = 3, 3 // photos; one in this many of the lens's in that place
	for k, members := range clusters {
		first := members[0]
		lens := s.lensOf(first)
		main, known := largest[lens]
		if !known {
			main, largest[lens] = k, k
		}
		mainCamera := cameraOf[clusters[main][0]]
		shared := len(members) >= fewestSharing && leastShare*len(members) >= inPlace[pool{lens, places.Find(first)}]
		target := s.Photos[first].Camera
		switch {
		case lens == "", k == main && !shared:
			continue
		case k == main:
		case target == mainCamera && differ(k, main):
			// The tags, or the video, said one camera.
			target = len(s.Cameras)
			s.Cameras = append(s.Cameras, s.Cameras[mainCamera])
		case !shared && !differ(k, main) && len(clusters[main]) >= fewestSharing && 2*len(clusters[main]) > withLens[lens]:
			target = mainCamera
		case !shared:
			continue
		}
		for _, photo := range members {
			cameraOf[photo] = target
		}
	}
	s.setCameras(cameraOf)
	return nil
}

// setCameras keeps the cameras that photos use, in the order of their first photos.
func (s *Scene) setCameras(cameraOf []int) {
	var used []Camera
	index := map[int]int{}
	for photo, old := range cameraOf {
		if _, known := index[old]; !known {
			index[old], used = len(used), append(used, s.Cameras[old])
		}
		s.Photos[photo].Camera = index[old]
	}
	s.Cameras = used
}

const (
	// Tags give way to matches that put the focal length this far off, as a
	// logarithm, and by this many deviations. A mapper corrects less by itself.
	wrongTag, wrongTagDeviations = 0.2, 4.0
	// An estimate with this spread, from this many photos, is as good a prior as tags are.
	knownSpread, knownPhotos = 0.04, 3
)

func estimateFocals(ctx context.Context, s *Scene, pairs []selfcal.Pair) ([]float64, error) {
	cameraOf, photos := make([]int, len(s.Photos)), make([]int, len(s.Cameras))
	for i, photo := range s.Photos {
		cameraOf[i] = photo.Camera
		photos[photo.Camera]++
	}
	// Tags are first left aside, so that the matches can overrule them.
	found := make([]selfcal.Camera, len(s.Cameras))
	for i, c := range s.Cameras {
		if found[i].Camera = c.Camera; c.adjustable() {
			found[i].Spread = selfcal.Unknown
		}
		if c.adjustable() && c.OtherFocal > 0 {
			found[i].Camera = c.WithFocal(math.Sqrt(c.Focal() * c.OtherFocal))
		}
	}
	if err := selfcal.Estimate(ctx, max(1, s.Threads), found, cameraOf, pairs); err != nil {
		return nil, err
	}
	if err := selfcal.DoubtCentres(ctx, max(1, s.Threads), found, cameraOf, pairs); err != nil {
		return nil, err
	}
	tagged, untagged := false, false
	for i := range s.Cameras {
		c := &s.Cameras[i]
		if !c.adjustable() {
			continue
		}
		off := func(focal float64) float64 { return math.Abs(math.Log(focal / found[i].Focal())) }
		if c.OtherFocal > 0 && off(c.OtherFocal) < off(c.Focal()) {
			c.Camera = c.WithFocal(c.OtherFocal)
		}
		c.FocalKnown = c.FocalKnown && off(c.Focal()) < max(wrongTag, wrongTagDeviations*found[i].Spread)
		tagged, untagged = tagged || c.FocalKnown, untagged || !c.FocalKnown
	}
	spreads := statedSpreads(s)
	if tagged && untagged {
		first := slices.Clone(found)
		for i, c := range s.Cameras {
			if found[i].Spread = spreads[i]; c.FocalKnown {
				found[i].Camera = c.Camera
			}
		}
		if err := selfcal.Estimate(ctx, max(1, s.Threads), found, cameraOf, pairs); err != nil {
			return nil, err
		}
		for i := range found {
			found[i].Spread = max(found[i].Spread, first[i].Spread/2)
		}
	}
	for i := range s.Cameras {
		if c := &s.Cameras[i]; c.adjustable() && !c.FocalKnown {
			c.Camera, spreads[i] = found[i].Camera, max(found[i].Spread, selfcal.Tagged)
			c.FocalKnown = found[i].Spread < knownSpread && photos[i] >= knownPhotos
		}
	}
	return spreads, nil
}
