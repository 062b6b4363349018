package mapper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// sparsePhoto is the number of points under which a photo also gets those seen
// in only two photos. Elsewhere they are left out, as COLMAP leaves them: no
// third view vouches for them.
const sparsePhoto = 200

// view is a registered photo.
type view struct {
	*sparse.Image
	lens         camera.Camera
	worldFromCam mat3.Matrix
	center       mat3.Vector
}

// views gives the view of each photo, or nil.
func (in *input) views(model *sparse.Model) ([]*view, error) {
	views := make([]*view, len(in.images))
	for i := range model.Images {
		image := &model.Images[i]
		photo, known := in.photoOf[image.ID]
		if !known {
			return nil, fmt.Errorf("COLMAP's model has an image %d, which the database lacks", image.ID)
		}
		// A lens that the mapper ruined sees nothing, and the audit says so.
		lens, _ := model.Camera(image.CameraID).Projection()
		views[photo] = &view{image, lens, image.CamFromWorld.R.T(), image.Center()}
	}
	return views, nil
}

func (v *view) sight(photo, keypoint int32) sighting {
	ray := v.lens.Ray(v.Keypoints[keypoint].Pixel())
	return sighting{v.center, v.worldFromCam.Apply(ray).Unit(), v.lens.Focal(), photo, keypoint}
}

func (v *view) reprojectionError(point mat3.Vector, keypoint int32) float64 {
	x, y, visible := v.lens.Pixel(v.CamFromWorld.R.Apply(point).Add(v.CamFromWorld.T))
	if !visible {
		return math.Inf(1)
	}
	kx, ky := v.Keypoints[keypoint].Pixel()
	return math.Sqrt((x-kx)*(x-kx) + (y-ky)*(y-ky))
}

// triangulateAll gives a model the database's keypoints, and a point for every
// track that its poses bear out.
func (in *input) triangulateAll(ctx context.Context, model *sparse.Model, views []*view, lists *tracks.Lists, threads int) error {
	for photo, v := range views {
		if v != nil {
			frames, err := in.keypoints(photo)
			if err = cmp.Or(ctx.Err(), err); err != nil {
				return err
			}
			v.Keypoints = sparse.Keypoints(frames)
		}
	}
	const batch = 4096
	batches := make([][]sparse.Point, (in.tracks.Count+batch-1)/batch)
	err := workers.Each(ctx, threads, len(batches), func(_ context.Context, i int) error {
		var (
			observations []tracks.Observation
			rays         []sighting
		)
		for track := i * batch; track < min(in.tracks.Count, (i+1)*batch); track++ {
			observations, rays = lists.Append(observations[:0], int32(track)), rays[:0]
			for _, o := range observations {
				if v := views[o.Photo]; v != nil {
					rays = append(rays, v.sight(o.Photo, o.Keypoint))
				}
			}
			batches[i] = appendPoints(batches[i], rays, views)
		}
		return nil
	})
	model.Points = in.linkPoints(slices.Concat(batches...), views)
	return err
}

// appendPoints may find several: a wrong match joins the tracks of two points.
func appendPoints(points []sparse.Point, rays []sighting, views []*view) []sparse.Point {
	for len(rays) >= 2 {
		position, count := triangulate(rays)
		if count == 0 {
			break
		}
		point := sparse.Point{Position: position, Track: make([]sparse.Observation, 0, count)}
		for _, r := range rays[:count] {
			if pixels := views[r.photo].reprojectionError(position, r.keypoint); pixels <= maxError {
				point.Error += pixels
				point.Track = append(point.Track, sparse.Observation{Image: int32(views[r.photo].ID), Keypoint: r.keypoint})
			}
		}
		if len(point.Track) >= 2 {
			point.Error /= float64(len(point.Track))
			points = append(points, point)
		}
		rays = rays[count:]
	}
	return points
}

// linkPoints drops the needless points of two views, numbers the rest and marks their keypoints.
func (in *input) linkPoints(points []sparse.Point, views []*view) []sparse.Point {
	seen := make([]int, len(views))
	for _, p := range points {
		for _, o := range p.Track {
			if len(p.Track) > 2 {
				seen[in.photoOf[int(o.Image)]]++
			}
		}
	}
	points = slices.DeleteFunc(points, func(p sparse.Point) bool {
		return len(p.Track) == 2 && min(seen[in.photoOf[int(p.Track[0].Image)]], seen[in.photoOf[int(p.Track[1].Image)]]) >= sparsePhoto
	})
	for i := range points {
		points[i].ID = int64(i + 1)
		for _, o := range points[i].Track {
			views[in.photoOf[int(o.Image)]].Keypoints[o.Keypoint].Point = points[i].ID
		}
	}
	return points
}
