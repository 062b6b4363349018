package pipeline

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rig"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// readRigs sorts photos into the rigs of camera.rig, if that is set.
func readRigs(options configs.Camera, names []string) ([]rig.Layout, error) {
	if options.Rig == "" {
		return nil, nil
	}
	rigs, err := rig.Read(options.Rig)
	if err != nil {
		return nil, invalidf("camera.rig: %w", err)
	}
	layouts, err := rig.Assign(rigs, names, pairing.CompareNames)
	if err != nil {
		return nil, invalidf("camera.rig: %s: %w", options.Rig, err)
	}
	return layouts, nil
}

func namesOf(photos []photoRecord) []string {
	names := make([]string, len(photos))
	for i := range photos {
		names[i] = photos[i].Name
	}
	return names
}

// sensorPhotos returns the photos of one camera of a rig.
func sensorPhotos(layout rig.Layout, sensor int) (photos []int) {
	for _, frame := range layout.Frames {
		if frame[sensor] >= 0 {
			photos = append(photos, frame[sensor])
		}
	}
	return photos
}

// assignSensors gives each camera of a rig a camera of the database to itself.
func (g *cameraGroups) assignSensors(photos []photoRecord) error {
	sensors := 0
	for _, layout := range g.rigs {
		for k, sensor := range layout.Rig {
			members := sensorPhotos(layout, k)
			first := &photos[members[0]]
			if odd := slices.IndexFunc(members, func(i int) bool { return photos[i].size() != first.size() }); odd >= 0 {
				return invalidf("camera.rig: %q and %q differ in size, but have the image_prefix of one camera: move or resize the odd photos",
					first.Name, photos[members[odd]].Name)
			}
			g.assignSensor(members, sensor, first)
			sensors++
			for _, i := range members {
				g.sensorOf[i] = sensors
			}
		}
	}
	return nil
}

func (g *cameraGroups) assignSensor(photos []int, sensor rig.Camera, first *photoRecord) {
	c := g.of(photos[0])
	if sensor.Model != "" {
		stated := *first
		stated.Info.Equirectangular = sensor.Model == camera.Equirectangular.String()
		c = startCamera(configs.Camera{Model: sensor.Model, Params: sensor.Params}, &stated, len(sensor.Params) > 0)
	}
	g.assign(photos, c)
}

// pairCameras is groupCameras for photos that are named by their paths. A rig's
// prefix may then start at any folder.
func pairCameras(options configs.Camera, photos []photoRecord) (*cameraGroups, error) {
	file := options.Rig
	options.Rig = ""
	g, err := groupCameras(options, photos)
	if err != nil || file == "" {
		return g, err
	}
	rigs, err := rig.Read(file)
	if err != nil {
		return nil, invalidf("camera.rig: %w", err)
	}
	sensors := slices.Concat(rigs...)
	for i := range photos {
		path, _ := filepath.Abs(photos[i].Name)
		k := slices.IndexFunc(sensors, func(c rig.Camera) bool { return strings.Contains(filepath.ToSlash(path), "/"+c.Prefix) })
		if k < 0 {
			return nil, invalidf("camera.rig: %s has no image_prefix of %s in its path: leave the key out, or use photos of the rig", photos[i].Name, file)
		}
		g.assignSensor([]int{i}, sensors[k], &photos[i])
	}
	return g, nil
}

// rigPairs adds the pairs of one instant and of neighbouring ones to those that
// a method has chosen.
func (r *run) rigPairs(p *plan) error {
	if method := r.Config.Pairs.Method; method == "none" || method == "file" {
		return nil
	}
	layouts, err := readRigs(r.Config.Camera, namesOf(p.Photos))
	if len(layouts) == 0 {
		return err
	}
	before := len(p.Pairs)
	for _, layout := range layouts {
		for _, pair := range layout.Pairs() {
			p.Pairs = append(p.Pairs, pairing.Pair{A: int32(pair[0]), B: int32(pair[1])})
		}
	}
	slices.SortFunc(p.Pairs, comparePairs)
	if p.Pairs = slices.Compact(p.Pairs); len(p.Pairs) > before {
		r.progress.notef("Added %d pairs of a rig's photos, from one instant or two neighbouring ones.", len(p.Pairs)-before)
	}
	return nil
}

// writeRigs must follow the images, whose IDs it takes beside the cameras'.
func (w *pairWork) writeRigs(writer *colmap.Writer, s *scene.Scene, cameraIDs, imageIDs []int) (err error) {
	relate := func(a, b int) rig.Motion {
		m, relateErr := motion(s, a, b)
		err = cmp.Or(err, relateErr)
		return m
	}
	for _, layout := range w.cameras.rigs {
		record := colmap.Rig{Frames: make([][]int, len(layout.Frames))}
		var estimated, loose []string
		for k, fromRig := range layout.Poses(relate) {
			switch sensor := layout.Rig[k]; {
			case k > 0 && fromRig == nil:
				loose = append(loose, sensor.Prefix)
				continue
			case fromRig != sensor.FromRig:
				estimated = append(estimated, sensor.Prefix)
			}
			camera := s.Photos[sensorPhotos(layout, k)[0]].Camera
			record.Sensors = append(record.Sensors, colmap.Sensor{CameraID: cameraIDs[camera], FromRig: fromRig})
			for t, frame := range layout.Frames {
				if frame[k] >= 0 {
					record.Frames[t] = append(record.Frames[t], imageIDs[frame[k]])
				}
			}
		}
		if err = cmp.Or(err, writer.AddRig(record)); err != nil {
			return err
		}
		if len(estimated) > 0 {
			w.progress.notef("Estimated the pose on the rig of %s, for the mapper to refine.", someOf(estimated, 5))
		}
		if len(loose) > 0 {
			w.progress.notef("Left off the rig, since no matches tell the pose: %s. Give cam_from_rig_rotation and cam_from_rig_translation in %s.",
				someOf(loose, 5), w.Config.Camera.Rig)
		}
	}
	return nil
}

// motion finds the relative pose of two photos from their inliers.
func motion(s *scene.Scene, a, b int) (rig.Motion, error) {
	// maxError is a share of the long side: wide enough for a guessed focal length.
	const enough, maxError = 300, 0.002
	first, second := min(a, b), max(a, b)
	i, tried := slices.BinarySearchFunc(s.Pairs, scene.Pair{A: int32(first), B: int32(second)}, func(p, q scene.Pair) int {
		return comparePairs(pairing.Pair(p), pairing.Pair(q))
	})
	if !tried {
		return rig.Motion{}, nil
	}
	found, err := s.Geometry(i)
	if err != nil || len(found.Inliers) == 0 {
		return rig.Motion{}, err
	}
	framesA, errA := s.Keypoints(first)
	framesB, errB := s.Keypoints(second)
	if err := cmp.Or(errA, errB); err != nil {
		return rig.Motion{}, err
	}
	points := matchedPoints(framesA, framesB, bearing.Spaced(found.Inliers, enough))
	for k, p := range points {
		if a > b {
			points[k] = [4]float64{p[2], p[3], p[0], p[1]}
		}
	}
	cameraA, cameraB := s.Cameras[s.Photos[a].Camera].Camera, s.Cameras[s.Photos[b].Camera].Camera
	relative, inliers := bearing.Motion(cameraA, cameraB, points, maxError*float64(max(cameraA.Width, cameraA.Height)))
	relative.T = relative.T.Scale(relative.Parallax(bearing.Directions(inliers)) * math.Pi / 180)
	return rig.Motion{Pose: relative, Inliers: len(inliers)}, nil
}
