package pipeline

import (
	"fmt"
	"path"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rig"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// The value autoModel of camera.model stands for defaultModel, unless a photo shows another.
const autoModel, defaultModel = "auto", camera.SimpleRadial

// cameraGroups says which photos share a camera.
type cameraGroups struct {
	cameras []scene.Camera
	// cameraOf has an index into cameras for each photo.
	cameraOf []int
	rigs     []rig.Layout
	// sensorOf numbers the cameras of the rigs from 1. It is 0 for a photo on none.
	sensorOf []int
	// notes tell where the grouping had to depart from the configuration.
	notes []string
}

type size struct{ width, height int }

func (p photoRecord) size() size { return size{p.Info.Width, p.Info.Height} }

// groupCameras never lets photos of two sizes share a camera, which COLMAP refuses.
func groupCameras(options configs.Camera, photos []photoRecord) (*cameraGroups, error) {
	rigs, err := readRigs(options, namesOf(photos))
	if err != nil {
		return nil, err
	}
	type identity struct {
		size   size
		group  string
		sphere bool
	}
	g := &cameraGroups{cameraOf: make([]int, len(photos)), rigs: rigs, sensorOf: make([]int, len(photos))}
	usual := commonestSize(photos)
	indexOf := map[identity]int{}
	var odd []string
	for i, p := range photos {
		given := len(options.Params) > 0 && p.size() == usual
		if p.size() != usual && (len(options.Params) > 0 || options.Grouping == "single") {
			odd = append(odd, p.Name)
		}
		id := identity{p.size(), cameraGroup(options.Grouping, given || p.Info.Equirectangular, p), p.Info.Equirectangular}
		index, known := indexOf[id]
		if !known {
			index, indexOf[id] = len(g.cameras), len(g.cameras)
			g.cameras = append(g.cameras, scene.Camera{})
		}
		// A photo that has lost its tags takes the focal length of its group.
		if !g.cameras[index].FocalKnown {
			g.cameras[index] = startCamera(options, &p, given)
		}
		g.cameraOf[i] = index
	}
	if len(odd) > 0 {
		g.notes = append(g.notes, fmt.Sprintf("Most photos are %dx%d. Those of other sizes cannot share their camera and get their own: %s.",
			usual.width, usual.height, someOf(odd, 5)))
	}
	if err := g.assignSensors(photos); err != nil || options.Grouping != "auto" {
		return g, err
	}
	for i, p := range photos {
		// The graph may part the photos of a group, and join untagged ones of one folder.
		if group := cameraGroup("auto", false, p); g.sensorOf[i] == 0 {
			if group == p.Name {
				group = path.Dir(p.Name)
			}
			g.cameras[g.cameraOf[i]].Lens = fmt.Sprint(p.size(), group)
		}
	}
	return g, nil
}

// cameraGroup is equal for photos that share a camera, if their sizes agree.
func cameraGroup(grouping string, paramsGiven bool, p photoRecord) string {
	switch info := p.Info; {
	case grouping == "single", grouping == "auto" && paramsGiven:
		return ""
	case grouping == "per_folder", grouping == "auto" && p.Video != "":
		return path.Dir(p.Name)
	case grouping == "auto" && info.Make != "" && info.Model != "" && (info.Focal > 0 || info.FocalMM > 0):
		return fmt.Sprintf("\x00%q %q %q %q %v %v %v", info.Make, info.Model, info.Serial, info.LensSerial, info.FocalMM, info.Focal, max(1, info.DigitalZoom))
	}
	return p.Name
}

func commonestSize(photos []photoRecord) (commonest size) {
	counts := map[size]int{}
	for _, p := range photos {
		if counts[p.size()]++; counts[p.size()] > counts[commonest] {
			commonest = p.size()
		}
	}
	return commonest
}

// startCamera returns what is known of a photo's camera before any match. given
// says that the options' parameters are for it.
func startCamera(options configs.Camera, p *photoRecord, given bool) scene.Camera {
	model, err := camera.ParseModel(options.Model)
	if p.Info.Equirectangular {
		model, given = camera.Equirectangular, false
	} else if err != nil || model == camera.Equirectangular {
		model = defaultModel
	}
	record := colmap.NewCamera(colmap.Model(model), p.Info.Width, p.Info.Height, p.Info.Focal)
	if given {
		record.Params = options.Params
	}
	projection, _ := record.Projection() // The parameters were checked when they were read.
	// A fisheye's tags do not tell its projection, so its matches must.
	c := scene.Camera{Camera: projection, FocalKnown: given || record.FocalKnown && !model.IsFisheye(), Given: given}
	if p.Info.DigitalZoom > 1 {
		c.OtherFocal = p.Info.Focal * p.Info.DigitalZoom
	}
	return c
}

func (g *cameraGroups) of(photo int) scene.Camera { return g.cameras[g.cameraOf[photo]] }

// assign gives some photos one camera, which no other photo has. Cameras stay
// in the order of their first photos.
func (g *cameraGroups) assign(photos []int, c scene.Camera) {
	all, indexOf := append(g.cameras, c), map[int]int{}
	for _, i := range photos {
		g.cameraOf[i] = len(all) - 1
	}
	g.cameras = nil
	for i, old := range g.cameraOf {
		if _, known := indexOf[old]; !known {
			indexOf[old], g.cameras = len(g.cameras), append(g.cameras, all[old])
		}
		g.cameraOf[i] = indexOf[old]
	}
}

// setLens gives photos a lens. With share, those that are on no rig get one camera.
func (g *cameraGroups) setLens(photos []int, c scene.Camera, share bool) {
	if share && g.sensorOf[photos[0]] == 0 {
		g.assign(photos, c)
	}
	for _, i := range photos {
		g.cameras[g.cameraOf[i]] = c
	}
}

// intrinsics returns the pinhole that geometry may assume of a photo, in stored
// pixels. None stands in for a fisheye or a sphere.
func (g *cameraGroups) intrinsics(photo int) feature.Intrinsics {
	if c := g.of(photo); c.FocalKnown && c.Model.IsPerspective() {
		return c.Intrinsics()
	}
	return feature.Intrinsics{}
}

// lens returns a photo's camera if that is known to be more than a pinhole, or zero.
func (g *cameraGroups) lens(photo int) camera.Camera {
	if c := g.of(photo); c.Given && !c.IsPinhole() || c.FocalKnown && !c.Model.IsPerspective() {
		return c.Camera
	}
	return camera.Camera{}
}
