package sphere

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// fewestInliers is the least that mappers read of a pair.
const fewestInliers = 15

// ImageName returns the name of this view of a photo. As COLMAP has it for rigs,
// each view has a folder, and those of one sphere have one name within it.
func (v *View) ImageName(photo string) string {
	if extension := strings.ToLower(path.Ext(photo)); extension != ".jpg" && extension != ".jpeg" {
		photo += ".jpg"
	}
	return "view_" + v.Name + "/" + photo
}

// part is an image of the new database: a view, or a whole photo that is no sphere.
type part struct {
	id int
	// keypoints has the part's index for each keypoint of the photo, or -1. It is
	// nil for a whole photo.
	keypoints []int32
	// turn and warp take the photo's rays and ideal pixels to the part's.
	turn, warp mat3.Matrix
}

// cutter copies a database.
type cutter struct {
	from *colmap.Reader
	to   *colmap.Writer
	// By old ID: a camera's views if it is a sphere, its new IDs, and an image's parts.
	views   map[int][]View
	cameras map[int][]int
	parts   map[int][]part
}

// Cut copies a database with each sphere replaced by its views, as one frame of
// a rig. The spheres' keypoints and matches are handed on to the views that show
// them, so nothing is matched again.
func Cut(ctx context.Context, from *colmap.Reader, to *colmap.Writer) error {
	c := cutter{from, to, map[int][]View{}, map[int][]int{}, map[int][]part{}}
	cameras, errCameras := from.Cameras()
	images, errImages := from.Images()
	rigs, errRigs := from.Rigs()
	if err := cmp.Or(errCameras, errImages, errRigs); err != nil {
		return err
	}
	for _, old := range cameras {
		if err := c.addCamera(old); err != nil {
			return err
		}
	}
	for _, image := range images {
		if err := cmp.Or(ctx.Err(), c.addImage(image)); err != nil {
			return err
		}
	}
	if err := cmp.Or(c.addViewRigs(cameras, images), c.copyRigs(rigs)); err != nil {
		return err
	}
	for summary, err := range from.Pairs() {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		pair, err := from.Pair(summary.A, summary.B)
		if err == nil {
			err = c.addPair(pair)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *cutter) addCamera(old colmap.Camera) error {
	projection, err := old.Projection()
	if err != nil {
		return err
	}
	records := []colmap.Camera{old}
	if projection.Model == camera.Equirectangular {
		c.views[old.ID] = Views(projection)
		records = slices.Repeat([]colmap.Camera{colmap.FromCamera(c.views[old.ID][0].Camera, true)}, len(c.views[old.ID]))
	}
	for _, record := range records {
		id, err := c.to.AddCamera(record)
		if err != nil {
			return err
		}
		c.cameras[old.ID] = append(c.cameras[old.ID], id)
	}
	return nil
}

func (c *cutter) addImage(old colmap.Image) error {
	frames, err := c.from.Keypoints(old.ID)
	if err != nil {
		return err
	}
	views, cameras := c.views[old.CameraID], c.cameras[old.CameraID]
	if len(cameras) == 0 {
		return fmt.Errorf("image %q has camera %d, which the database lacks", old.Name, old.CameraID)
	}
	if views == nil {
		whole := part{turn: mat3.Identity(), warp: mat3.Identity()}
		whole.id, err = c.to.AddImage(colmap.Image{Name: old.Name, CameraID: cameras[0], GPS: old.GPS}, frames)
		c.parts[old.ID] = []part{whole}
		return err
	}
	for k, v := range views {
		p := part{keypoints: make([]int32, len(frames)), turn: v.FromSphere}
		p.warp = mat3.Matrix(v.Camera.Matrix()).Mul(v.FromSphere).Mul(mat3.Matrix(v.sphere.Matrix()).Inverse())
		var shown []feature.Frame
		for i, f := range frames {
			p.keypoints[i] = -1
			if mapped, ok := v.Frame(f); ok {
				p.keypoints[i], shown = int32(len(shown)), append(shown, mapped)
			}
		}
		if p.id, err = c.to.AddImage(colmap.Image{Name: v.ImageName(old.Name), CameraID: cameras[k], GPS: old.GPS}, shown); err != nil {
			return err
		}
		c.parts[old.ID] = append(c.parts[old.ID], p)
	}
	return c.joinViews(c.parts[old.ID], len(frames))
}

// joinViews matches each keypoint that two views of a sphere show with itself.
func (c *cutter) joinViews(parts []part, keypoints int) error {
	same := colmap.Pair{Config: colmap.Panoramic, H: mat3.Identity()}
	for i := range int32(keypoints) {
		same.Inliers = append(same.Inliers, feature.Match{A: i, B: i})
	}
	for k, a := range parts {
		for _, b := range parts[k+1:] {
			if err := c.addShare(same, a, b); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *cutter) addPair(pair colmap.Pair) error {
	for _, a := range c.parts[pair.A] {
		for _, b := range c.parts[pair.B] {
			if err := c.addShare(pair, a, b); err != nil {
				return err
			}
		}
	}
	return nil
}

// addShare stores what two parts show of a pair.
func (c *cutter) addShare(pair colmap.Pair, a, b part) error {
	share := func(matches []feature.Match) (kept []feature.Match) {
		for _, m := range matches {
			if m.A, m.B = a.index(m.A), b.index(m.B); m.A >= 0 && m.B >= 0 {
				kept = append(kept, m)
			}
		}
		return kept
	}
	pair.A, pair.B, pair.Matches, pair.Inliers = a.id, b.id, share(pair.Matches), share(pair.Inliers)
	if (a.keypoints != nil || b.keypoints != nil) && len(pair.Inliers) < fewestInliers {
		if pair.Inliers = nil; len(pair.Matches) < fewestInliers {
			return nil
		}
	}
	pair.E = b.turn.Mul(pair.E).Mul(a.turn.T())
	pair.F = b.warp.Inverse().T().Mul(pair.F).Mul(a.warp.Inverse())
	pair.H = b.warp.Mul(pair.H).Mul(a.warp.Inverse())
	return c.to.AddPair(pair)
}

func (p *part) index(keypoint int32) int32 {
	if p.keypoints == nil {
		return keypoint
	}
	return p.keypoints[keypoint]
}

func (c *cutter) addViewRigs(cameras []colmap.Camera, images []colmap.Image) error {
	rigs := map[int]*colmap.Rig{}
	for id, views := range c.views {
		rigs[id] = &colmap.Rig{Sensors: []colmap.Sensor{{CameraID: c.cameras[id][0]}}}
		for k, v := range views[1:] {
			fromRig := &colmap.Pose{Rotation: pose.Quaternion(v.FromSphere)}
			rigs[id].Sensors = append(rigs[id].Sensors, colmap.Sensor{CameraID: c.cameras[id][k+1], FromRig: fromRig})
		}
	}
	for _, image := range images {
		if rig := rigs[image.CameraID]; rig != nil {
			var frame []int
			for _, p := range c.parts[image.ID] {
				frame = append(frame, p.id)
			}
			rig.Frames = append(rig.Frames, frame)
		}
	}
	for _, old := range cameras {
		if rig := rigs[old.ID]; rig != nil {
			if err := c.to.AddRig(*rig); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *cutter) copyRigs(rigs []colmap.Rig) error {
	for _, rig := range rigs {
		for i := range rig.Sensors {
			id := &rig.Sensors[i].CameraID
			if c.views[*id] != nil || c.cameras[*id] == nil {
				return fmt.Errorf("camera %d is a sphere on a rig, which cannot be cut into views: leave it out of camera.rig, or keep spheres whole", *id)
			}
			*id = c.cameras[*id][0]
		}
		for _, frame := range rig.Frames {
			for i, id := range frame {
				frame[i] = c.parts[id][0].id
			}
		}
		if err := c.to.AddRig(rig); err != nil {
			return err
		}
	}
	return nil
}
