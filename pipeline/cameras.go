package pipeline

import (
	"fmt"
	"path"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

// cameraGroups says which photos share a camera.
type cameraGroups struct {
	cameras []colmap.Camera
	// cameraOf has an index into cameras for each photo.
	cameraOf []int
	// notes tell where the grouping had to depart from the configuration.
	notes []string
}

type size struct{ width, height int }

func (p photoRecord) size() size { return size{p.Info.Width, p.Info.Height} }

// groupCameras never lets photos of two sizes share a camera, which COLMAP refuses.
func groupCameras(options configs.Camera, photos []photoRecord) (*cameraGroups, error) {
	model, err := colmap.ParseModel(options.Model)
	if err != nil {
		return nil, err
	}
	type identity struct {
		size  size
		group string
	}
	g := &cameraGroups{cameraOf: make([]int, len(photos))}
	usual := commonestSize(photos)
	indexOf := map[identity]int{}
	var odd []string
	for i, p := range photos {
		given := len(options.Params) > 0 && p.size() == usual
		if p.size() != usual && (len(options.Params) > 0 || options.Grouping == "single") {
			odd = append(odd, p.Name)
		}
		id := identity{p.size(), cameraGroup(options.Grouping, given, p)}
		index, known := indexOf[id]
		if !known {
			index, indexOf[id] = len(g.cameras), len(g.cameras)
			g.cameras = append(g.cameras, colmap.Camera{})
		}
		// A photo that has lost its tags takes the focal length of its group.
		if camera := &g.cameras[index]; !camera.FocalKnown {
			*camera = colmap.NewCamera(model, p.Info.Width, p.Info.Height, p.Info.Focal)
			if given {
				camera.Params, camera.FocalKnown = options.Params, true
			}
		}
		g.cameraOf[i] = index
	}
	if len(odd) > 0 {
		g.notes = append(g.notes, fmt.Sprintf("Most photos are %dx%d. Those of other sizes cannot share their camera and get their own: %s.",
			usual.width, usual.height, someOf(odd, 5)))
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
		return fmt.Sprintf("\x00%q %q %v %v", info.Make, info.Model, info.FocalMM, info.Focal)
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

// intrinsics returns what geometry may assume of a photo, in stored pixels. No
// pinhole camera stands in for a fisheye.
func (g *cameraGroups) intrinsics(photo int) feature.Intrinsics {
	camera := g.cameras[g.cameraOf[photo]]
	if name := camera.Model.String(); !camera.FocalKnown || strings.Contains(name, "FISHEYE") || name == "FOV" {
		return feature.Intrinsics{}
	}
	return camera.Intrinsics()
}
