package pipeline

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// writeDatabase builds the database afresh from the store, so that it is the
// same whatever happened to the one before. It returns the verified pairs' number.
func (r *run) writeDatabase(ctx context.Context, pairs *pairWork) (verified int, err error) {
	clock := r.tally.stopwatch()
	defer clock.lap(timeDatabase)
	for _, note := range pairs.rig.notes {
		r.progress.notef("%s", note)
	}
	photos := pairs.plan.Photos
	r.progress.start("Writing the database", len(photos)+len(pairs.plan.Pairs))
	// A long run gives the user time to put a database of their own there.
	if err := r.validateDatabase(); err != nil {
		return 0, err
	}
	writer, err := colmap.Create(filepath.Join(r.Out, DatabaseFile))
	if err != nil {
		return 0, err
	}
	defer writer.Abort()

	images, err := r.writeImages(ctx, writer, pairs)
	if err != nil {
		return 0, err
	}
	for _, pair := range slices.SortedFunc(slices.Values(pairs.plan.Pairs), comparePairs) {
		tentative, geometry, err := pairs.result(pair)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return 0, err
		}
		a, b := images[pair.A], images[pair.B]
		row := colmap.Pair{
			A: a.id, B: b.id, Inliers: geometry.Inliers, Config: colmap.Config(geometry.Label),
			F: mapFundamental(geometry.F, a.toStored, b.toStored), H: mapHomography(geometry.H, a.toStored, b.toStored),
		}
		// Coarse matches index keypoints that the database does not hold.
		if !a.fine && !b.fine {
			row.Matches = tentative.Matches
		}
		if row.Config == colmap.Calibrated {
			row.E = essential(row.F, pairs.rig.intrinsics(int(pair.A)), pairs.rig.intrinsics(int(pair.B)))
		}
		if err := writer.AddPair(row); err != nil {
			return 0, err
		}
		if len(row.Inliers) > 0 {
			verified++
		}
		r.progress.step()
	}
	return verified, writer.Commit()
}

func comparePairs(p, q pairing.Pair) int { return cmp.Or(cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B)) }

type writtenImage struct {
	id       int
	toStored affine
	fine     bool
}

func (r *run) writeImages(ctx context.Context, writer *colmap.Writer, pairs *pairWork) ([]writtenImage, error) {
	cameraIDs := make([]int, len(pairs.rig.cameras))
	for i, camera := range pairs.rig.cameras {
		var err error
		if cameraIDs[i], err = writer.AddCamera(camera); err != nil {
			return nil, err
		}
	}
	images := make([]writtenImage, len(pairs.plan.Photos))
	for i, record := range pairs.plan.Photos {
		features, err := r.store.Features(record.FinalKey, store.Frames)
		if err = cmp.Or(ctx.Err(), record.explain(err)); err != nil {
			return nil, err
		}
		images[i] = writtenImage{toStored: features.ToStored, fine: record.FinalKey != record.Key}
		keypoints := images[i].toStored.frames(features.Upright.Frames)
		image := colmap.Image{Name: record.Name, CameraID: cameraIDs[pairs.rig.cameraOf[i]], GPS: (*colmap.GPS)(record.Info.GPS)}
		if images[i].id, err = writer.AddImage(image, keypoints); err != nil {
			return nil, err
		}
		r.progress.step()
	}
	return images, nil
}
