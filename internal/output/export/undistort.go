package export

import (
	"fmt"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/output/align"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	photofile "github.com/tiepoint-sfm/tiepoint/photo"
)

// smallestSide, in pixels, is the least picture worth training on.
const smallestSide = 16

// undistorted is a model with pinhole cameras, and the way to its pictures.
type undistorted struct {
	sparse.Model
	sources []source
}

// A source is a photo, and the views that are cut from it.
type source struct {
	path string
	info photofile.Info
	load photofile.Options
	// sphereMask is nil, or stands in for the mask of load.
	sphereMask *sphereMask
	camera     camera.Camera
	views      []pinhole
	// names has each view's, without an extension.
	names []string
}

// undistort reads the photos' headers, and none of their pixels.
func undistort(m *sparse.Model, o Options) (*undistorted, error) {
	u := &undistorted{Model: sparse.Model{Points: slices.Clone(m.Points)}}
	for i := range u.Points {
		u.Points[i].Track, u.Points[i].Error = nil, 0
	}
	type cutting struct {
		views       []pinhole
		reduction   float64
		firstCamera int
	}
	cuttings, taken := map[lens]cutting{}, map[string]bool{}
	lenses, err := readLenses(m)
	if err != nil {
		return nil, err
	}
	for _, image := range m.Images {
		l := lenses[image.CameraID]
		s, err := openSource(image.Name, l.Camera, o)
		if err != nil {
			return nil, err
		}
		l.upright = align.UprightFromStored(s.info.Orientation)
		c, known := cuttings[l]
		if !known {
			c.views, c.reduction = l.views(o.MaxSize)
			c.views = slices.DeleteFunc(c.views, func(v pinhole) bool { return min(v.width, v.height) < smallestSide })
			c.firstCamera = len(u.Cameras) + 1
			for i, v := range c.views {
				record := colmap.NewCamera(colmap.Model(camera.Pinhole), v.width, v.height, v.focal)
				record.ID = c.firstCamera + i
				u.Cameras = append(u.Cameras, record)
			}
			cuttings[l] = c
		}
		if len(c.views) == 0 {
			return nil, fmt.Errorf("%s leaves no undistorted picture of %d pixels a side: raise --max-size, or map again if its camera, %v %v, is absurd",
				image.Name, smallestSide, l.Model, m.Camera(image.CameraID).Params)
		}
		s.views = c.views
		s.load.MaxSize = int(math.Round(c.reduction * float64(max(l.Width, l.Height))))
		for i, v := range c.views {
			s.names = append(s.names, flatName(image.Name, v.suffix, taken))
			u.addView(image, l, v, c.firstCamera+i, s.names[i]+pictureExtension)
		}
		u.sources = append(u.sources, s)
	}
	u.dropLostPoints()
	return u, nil
}

// readLenses returns each camera's by ID. A fisheye reaches as far as its
// triangulated keypoints: its calibration holds no further, and a black surround may follow.
func readLenses(m *sparse.Model) (map[int]lens, error) {
	lenses := map[int]lens{}
	for _, image := range m.Images {
		l, known := lenses[image.CameraID]
		if !known {
			var err error
			if l.Camera, err = m.Camera(image.CameraID).Projection(); err != nil {
				return nil, fmt.Errorf("the camera of %s: %w; map again", image.Name, err)
			}
		}
		if !l.Model.IsFisheye() {
			l.reach = math.Pi
		}
		for _, k := range image.Keypoints {
			if l.reach < math.Pi && k.Point != sparse.NoPoint {
				l.reach = max(l.reach, l.rayOf(k).Angle(mat3.Vector{0, 0, 1}))
			}
		}
		lenses[image.CameraID] = l
	}
	return lenses, nil
}

func (l lens) rayOf(k sparse.Keypoint) mat3.Vector { return l.Ray(k.X-0.5, k.Y-0.5) }

func openSource(name string, c camera.Camera, o Options) (source, error) {
	if !filepath.IsLocal(filepath.FromSlash(name)) {
		return source{}, fmt.Errorf("the model names %q, which lies outside the folder of photos; map again", name)
	}
	s := source{path: filepath.Join(o.Images, filepath.FromSlash(name)), camera: c}
	var err error
	if s.info, err = photofile.ReadInfo(s.path); err != nil {
		return s, fmt.Errorf("%w. If the photos have moved, name their folder with --images", err)
	}
	if s.info.Width != c.Width || s.info.Height != c.Height {
		return s, fmt.Errorf("%s has %dx%d pixels, and its camera in the model %dx%d: name the photos that were mapped with --images, or run and map again",
			s.path, s.info.Width, s.info.Height, c.Width, c.Height)
	}
	if s.sphereMask = findSphereMask(o.Masks, name, s.info); s.sphereMask == nil {
		s.load.Mask = findMask(o.Masks, name)
	}
	return s, nil
}

// flatName has no folder and no dot, at which some trainers cut a name, and
// differs from those taken even where the file system ignores case.
func flatName(name, suffix string, taken map[string]bool) string {
	stem := strings.NewReplacer("/", "_", `\`, "_", ".", "_").Replace(strings.TrimSuffix(name, path.Ext(name))) + suffix
	flat := stem
	for n := 2; taken[strings.ToLower(flat)]; n++ {
		flat = fmt.Sprintf("%s_%d", stem, n)
	}
	taken[strings.ToLower(flat)] = true
	return flat
}

// addView adds an image with the observations that lie in it, and sums their errors.
func (u *undistorted) addView(from sparse.Image, l lens, v pinhole, cameraID int, name string) {
	image := sparse.Image{
		ID: len(u.Images) + 1, CameraID: cameraID, Name: name,
		CamFromWorld: pose.Pose{R: v.fromLens.Mul(from.CamFromWorld.R), T: v.fromLens.Apply(from.CamFromWorld.T)},
	}
	for _, k := range from.Keypoints {
		if k.Point == sparse.NoPoint {
			continue
		}
		if x, y, inside := v.pixel(l.rayOf(k)); inside {
			p := u.Point(k.Point)
			px, py, _ := v.pixel(from.CamFromWorld.R.Apply(p.Position).Add(from.CamFromWorld.T))
			p.Error += math.Hypot(px-x, py-y)
			p.Track = append(p.Track, sparse.Observation{Image: int32(image.ID), Keypoint: int32(len(image.Keypoints))})
			image.Keypoints = append(image.Keypoints, sparse.Keypoint{X: x, Y: y, Point: k.Point})
		}
	}
	u.Images = append(u.Images, image)
}

// dropLostPoints removes those that cropping left in under two pictures.
func (u *undistorted) dropLostPoints() {
	for i := range u.Points {
		p := &u.Points[i]
		p.Error /= float64(max(1, len(p.Track)))
		if len(p.Track) == 1 {
			u.Image(int(p.Track[0].Image)).Keypoints[p.Track[0].Keypoint].Point = sparse.NoPoint
		}
	}
	u.Points = slices.DeleteFunc(u.Points, func(p sparse.Point) bool { return len(p.Track) < 2 })
}
