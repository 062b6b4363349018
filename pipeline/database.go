package pipeline

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// writeDatabase builds the database afresh, so that it is the same whatever
// happened to the one before. It returns the number of verified pairs.
func (w *pairWork) writeDatabase(ctx context.Context, s *scene.Scene) (verified int, err error) {
	defer w.stats.Stopwatch().Lap(stats.Database)
	for _, note := range w.cameras.notes {
		w.progress.notef("%s", note)
	}
	w.progress.start("Writing the database", len(s.Photos)+len(s.Pairs))
	// A long run gives the user time to put a database of their own there.
	if err := w.validateDatabase(); err != nil {
		return 0, err
	}
	writer, err := colmap.Create(filepath.Join(w.Out, DatabaseFile))
	if err != nil {
		return 0, err
	}
	defer writer.Abort()

	if err := dropRearMatches(s); err != nil {
		return 0, err
	}
	imageIDs, err := w.writeImages(ctx, writer, s)
	if err != nil {
		return 0, err
	}
	for i, pair := range s.Pairs {
		row, err := w.pairRow(s, i)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return 0, err
		}
		row.A, row.B = imageIDs[pair.A], imageIDs[pair.B]
		if err := writer.AddPair(row); err != nil {
			return 0, err
		}
		if len(row.Inliers) > 0 {
			verified++
		}
		w.progress.step()
	}
	return verified, writer.Commit()
}

// writeImages returns the ID of each photo.
func (w *pairWork) writeImages(ctx context.Context, writer *colmap.Writer, s *scene.Scene) ([]int, error) {
	cameraIDs := make([]int, len(s.Cameras))
	for i, camera := range s.Cameras {
		var err error
		if cameraIDs[i], err = writer.AddCamera(colmap.FromCamera(camera.Camera, camera.FocalKnown)); err != nil {
			return nil, err
		}
	}
	imageIDs := make([]int, len(s.Photos))
	for i, record := range w.plan.Photos {
		keypoints, err := s.Keypoints(i)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		image := colmap.Image{Name: record.Name, CameraID: cameraIDs[s.Photos[i].Camera]}
		// A prior is a point in space, and one at sea level would pull the model there.
		if !record.Info.NoAltitude {
			image.GPS = (*colmap.GPS)(record.Info.GPS)
		}
		if imageIDs[i], err = writer.AddImage(image, keypoints); err != nil {
			return nil, err
		}
		w.progress.step()
	}
	return imageIDs, w.writeRigs(writer, s, cameraIDs, imageIDs)
}

// pairRow returns all of a pair's row but its image IDs.
func (w *pairWork) pairRow(s *scene.Scene, i int) (colmap.Pair, error) {
	pair := pairing.Pair(s.Pairs[i])
	found, err := s.Geometry(i)
	if err != nil {
		return colmap.Pair{}, err
	}
	row := colmap.Pair{Config: chain.Label(found.Kind), F: found.F, H: found.H, Inliers: found.Inliers, Unverified: w.chain.Estimator == nil}
	if found.Kind == geometry.Calibrated {
		row.E = chain.Essential(row.F, s.Cameras[s.Photos[pair.A].Camera].Camera, s.Cameras[s.Photos[pair.B].Camera].Camera)
	}
	row.Matches, err = w.both.secondMatches(pair)
	// Coarse matches index keypoints that the database does not hold.
	if err != nil || w.plan.Photos[pair.A].fine() || w.plan.Photos[pair.B].fine() {
		return row, err
	}
	tentative, err := w.tentative(pair)
	row.Matches = append(tentative.Matches, row.Matches...)
	return row, err
}
