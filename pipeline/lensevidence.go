package pipeline

import (
	"bytes"
	"cmp"
	"fmt"
	"image"
	"image/jpeg"
	"maps"
	"math"
	"path"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/lens"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
)

// lensGroup is photos that may share an unknown lens, and the verified pairs among them.
type lensGroup struct{ photos, pairs []int }

func (w *pairWork) lensGroups(settled []bool, bySensor bool) []lensGroup {
	const fewestInliers, candidates = 50, 16
	type identity struct {
		size   size
		model  camera.Model
		sensor int
		source string
	}
	var groups []lensGroup
	indexOf, groupOf := map[identity]int{}, map[int32]int{}
	for i, p := range w.plan.Photos {
		c, sensor := w.cameras.of(i), w.cameras.sensorOf[i]
		open := w.Config.Camera.Model == autoModel && c.Model == defaultModel || c.Model.IsFisheye()
		if settled[i] || c.Given || !open || bySensor && sensor == 0 {
			continue
		}
		id := identity{size: p.size(), model: c.Model}
		switch grouping := w.Config.Camera.Grouping; {
		case bySensor:
			id.sensor = sensor
		case sensor > 0:
			id.sensor = -1
		case grouping == "single":
		case grouping == "per_folder" || p.Info.Model == "":
			id.source = path.Dir(p.Name)
		default:
			id.source = fmt.Sprintf("\x00%q %q %q %q %v %v", p.Info.Make, p.Info.Model, p.Info.Serial, p.Info.LensModel, p.Info.FocalMM, p.Info.Focal)
		}
		if _, known := indexOf[id]; !known {
			indexOf[id], groups = len(groups), append(groups, lensGroup{})
		}
		groupOf[int32(i)] = indexOf[id]
		groups[indexOf[id]].photos = append(groups[indexOf[id]].photos, i)
	}
	for i, pair := range w.plan.Pairs {
		a, inA := groupOf[pair.A]
		if b, inB := groupOf[pair.B]; inA && inB && a == b && w.outcomes[i].inliers >= fewestInliers {
			groups[a].pairs = append(groups[a].pairs, i)
		}
	}
	for i := range groups {
		// The strongest pairs have moved least, and the weakest may be wrong.
		pairs := groups[i].pairs
		slices.SortFunc(pairs, func(i, j int) int {
			return cmp.Or(cmp.Compare(w.outcomes[j].inliers, w.outcomes[i].inliers), comparePairs(w.plan.Pairs[i], w.plan.Pairs[j]))
		})
		groups[i].pairs = bearing.Spaced(pairs[:max(3*len(pairs)/4, min(len(pairs), candidates))], candidates)
	}
	return groups
}

// findLens returns no photos for an ordinary lens.
func (w *pairWork) findLens(g lensGroup) (foundLens, error) {
	info, model := w.plan.Photos[g.photos[0]].Info, w.cameras.of(g.photos[0]).Model
	if len(g.pairs) == 0 && !model.IsFisheye() {
		return foundLens{}, nil
	}
	e := lens.Evidence{Width: info.Width, Height: info.Height, Suspected: lens.TagsSuggestFisheye(info.Make, info.Model, info.LensModel)}
	var err error
	if e.Circle, err = w.imageCircle(g.photos); err != nil {
		return foundLens{}, err
	}
	for _, i := range g.pairs {
		pair := w.plan.Pairs[i]
		a, errA := w.store.Features(w.plan.Photos[pair.A].Key, store.Frames)
		b, errB := w.store.Features(w.plan.Photos[pair.B].Key, store.Frames)
		tentative, err := w.tentative(pair)
		if err := cmp.Or(errA, errB, err); err != nil {
			return foundLens{}, err
		}
		addEvidence(&e, a, b, tentative, w.outcomes[i].inliers)
	}
	if model.IsFisheye() {
		c, measured := lens.Calibrate(e, model)
		if !measured && info.Focal > 0 {
			c = c.WithFocal(info.Focal)
		}
		return foundLens{g.photos, c, !measured, e.Circle}, nil
	}
	if c, ok := lens.Identify(e); ok {
		return foundLens{photos: g.photos, camera: c, circle: e.Circle}, nil
	}
	return foundLens{}, nil
}

// addEvidence takes the best tentative matches: a pinhole's inliers would leave
// out those that tell against it.
func addEvidence(e *lens.Evidence, a, b *result.Features, tentative *result.Tentative, inliers int) {
	matches := slices.SortedStableFunc(slices.Values(tentative.Matches), func(m, n feature.Match) int { return cmp.Compare(m.Score, n.Score) })
	toA, toB := chain.Affine(a.ToStored), chain.Affine(b.ToStored)
	e.Pairs = append(e.Pairs, matchedPoints(toA.Frames(a.Upright.Frames), toB.Frames(b.Upright.Frames), matches[:min(2*len(matches)/3, inliers)]))
	e.MaxError = float64(max(e.Width, e.Height)) / float64(max(a.Upright.Width, a.Upright.Height))
}

// calibrateFisheye gives a lone pair the fisheye that camera.model names without parameters.
func (g *cameraGroups) calibrateFisheye(a, b chain.View, tentative *result.Tentative) {
	if c := g.of(0); c.Model.IsFisheye() && !c.FocalKnown && c == g.of(1) {
		e := lens.Evidence{Width: c.Width, Height: c.Height}
		addEvidence(&e, a.Coarse, b.Coarse, tentative, len(tentative.Matches)/2)
		c.Camera, c.FocalKnown = lens.Calibrate(e, c.Model)
		g.assign([]int{0, 1}, c)
	}
}

func matchedPoints(a, b []feature.Frame, matches []feature.Match) [][4]float64 {
	points := make([][4]float64, len(matches))
	for i, m := range matches {
		points[i] = [4]float64{float64(a[m.A].X), float64(a[m.A].Y), float64(b[m.B].X), float64(b[m.B].Y)}
	}
	return points
}

// imageCircle looks for a black surround in a few thumbnails.
func (w *pairWork) imageCircle(photos []int) (lens.Circle, error) {
	const enough = 3
	pictures := map[chain.Affine][]image.Image{}
	for _, i := range bearing.Spaced(photos, enough) {
		record := &w.plan.Photos[i]
		features, err := w.store.Features(record.Key, store.Thumbnail)
		if err != nil {
			return lens.Circle{}, record.explain(err)
		}
		thumbnail, err := chain.DecodeThumbnail(features.Thumbnail)
		if err != nil {
			return lens.Circle{}, err
		}
		picture, err := jpeg.Decode(bytes.NewReader(thumbnail.JPEG))
		if err != nil {
			return lens.Circle{}, err
		}
		pictures[thumbnail.ToStored] = append(pictures[thumbnail.ToStored], picture)
	}
	// Thumbnails are upright, so only those of one orientation lie on each other.
	t := slices.MaxFunc(slices.Collect(maps.Keys(pictures)), func(s, t chain.Affine) int {
		return cmp.Or(cmp.Compare(len(pictures[s]), len(pictures[t])), slices.Compare(s[:], t[:]))
	})
	c := lens.FindCircle(pictures[t])
	if c.Radius == 0 {
		return c, nil
	}
	return lens.Circle{X: t[0]*c.X + t[1]*c.Y + t[2], Y: t[3]*c.X + t[4]*c.Y + t[5], Radius: c.Radius * math.Hypot(t[0], t[1])}, nil
}
