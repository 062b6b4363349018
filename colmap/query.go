package colmap

import (
	"cmp"
	"errors"
	"fmt"
	"iter"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Cameras returns all cameras, by ID.
func (r *Reader) Cameras() ([]Camera, error) {
	var (
		cameras []Camera
		c       Camera
		params  []byte
	)
	err := r.each("its cameras",
		"SELECT camera_id, model, width, height, params, prior_focal_length != 0 FROM cameras ORDER BY camera_id",
		[]any{&c.ID, &c.Model, &c.Width, &c.Height, &params, &c.FocalKnown}, func() error {
			if names := c.Model.ParamNames(); names != nil {
				if err := checkShape(params, 1, len(names), 8); err != nil {
					return fmt.Errorf("camera %d (%v) has %w", c.ID, c.Model, err)
				}
			}
			c.Params = decodeFloats(params)
			cameras = append(cameras, c)
			return nil
		})
	return cameras, err
}

// Images returns all images, by ID.
func (r *Reader) Images() ([]Image, error) {
	positions, err := r.positions()
	if err != nil {
		return nil, err
	}
	var (
		images []Image
		image  Image
		intact bool
	)
	err = r.each("its images", `SELECT image_id, name, camera_id, ifnull(k.rows, 0),
			ifnull(k.rows * k.cols * 4, 0) = ifnull(length(k.data), 0)
		FROM images LEFT JOIN keypoints k USING (image_id) ORDER BY image_id`,
		[]any{&image.ID, &image.Name, &image.CameraID, &image.Keypoints, &intact}, func() error {
			if !intact || image.Keypoints < 0 {
				return fmt.Errorf("the keypoints of %q do not have the stated size", image.Name)
			}
			image.GPS = positions[image.ID]
			images = append(images, image)
			return nil
		})
	return images, err
}

// positions gathers GPS priors from the three places that COLMAP has used.
func (r *Reader) positions() (map[int]*GPS, error) {
	positions := map[int]*GPS{}
	var (
		id   int
		gps  GPS
		blob []byte
	)
	keep := func() error {
		// The old columns may as well hold Cartesian coordinates.
		if gps.Latitude >= -90 && gps.Latitude <= 90 && gps.Longitude >= -180 && gps.Longitude <= 180 && finite(gps.Altitude) {
			positions[id] = new(gps)
		}
		return nil
	}
	if r.columns["images.prior_tx"] {
		err := r.each("its GPS priors", `SELECT image_id, prior_tx, prior_ty, ifnull(prior_tz, 0)
			FROM images WHERE abs(prior_tx) + abs(prior_ty) > 0`,
			[]any{&id, &gps.Latitude, &gps.Longitude, &gps.Altitude}, keep)
		if err != nil {
			return nil, err
		}
	}
	var query string
	switch {
	case r.columns["pose_priors.corr_data_id"]:
		query = "SELECT corr_data_id, position FROM pose_priors WHERE coordinate_system = ? AND corr_sensor_type = 0"
	case r.columns["pose_priors.image_id"]:
		query = "SELECT image_id, position FROM pose_priors WHERE coordinate_system = ?"
	default:
		return positions, nil
	}
	err := r.each("its GPS priors", query+" AND length(position) > 0", []any{&id, &blob}, func() error {
		if err := checkShape(blob, 1, 3, 8); err != nil {
			return fmt.Errorf("image %d has %w", id, err)
		}
		v := decodeFloats(blob)
		gps = GPS{Latitude: v[0], Longitude: v[1], Altitude: v[2]}
		return keep()
	}, wgs84)
	return positions, err
}

// Keypoints returns those of one image, or none if it has none stored.
func (r *Reader) Keypoints(imageID int) ([]feature.Frame, error) {
	var (
		frames        []feature.Frame
		rows, columns int
		blob          []byte
	)
	err := r.each(fmt.Sprintf("the keypoints of image %d", imageID),
		"SELECT rows, cols, data FROM keypoints WHERE image_id = ?",
		[]any{&rows, &columns, &blob}, func() (err error) {
			frames, err = decodeKeypoints(blob, rows, columns)
			return err
		}, imageID)
	return frames, err
}

// CountPairs returns the number of pairs that were matched, with any outcome.
func (r *Reader) CountPairs() (int, error) {
	var count int
	err := r.each("its pairs", "SELECT max((SELECT count(*) FROM matches), (SELECT count(*) FROM two_view_geometries))",
		[]any{&count}, func() error { return nil })
	return count, err
}

// CountUnverified returns the number of pairs that have the given number of
// matches or more, and have neither passed verification nor failed it.
func (r *Reader) CountUnverified(leastMatches int) (int, error) {
	var count int
	err := r.each("its pairs", "SELECT count(*) FROM matches WHERE pair_id NOT IN (SELECT pair_id FROM two_view_geometries) AND rows >= ?",
		[]any{&count}, func() error { return nil }, leastMatches)
	return count, err
}

// HasDescriptors reports whether there are any, which COLMAP's matchers need.
func (r *Reader) HasDescriptors() (has bool, err error) {
	if r.columns["descriptors.rows"] {
		err = r.each("its descriptors", "SELECT EXISTS (SELECT 1 FROM descriptors WHERE rows > 0)", []any{&has}, func() error { return nil })
	}
	return has, err
}

// Pairs lists the pairs that have a match or an inlier, by A and then B. An
// error is the last element.
func (r *Reader) Pairs() iter.Seq2[PairSummary, error] {
	// Both halves come out in the order of their keys, so SQLite merges them
	// without sorting. Some importers fill only one of the tables.
	const query = `
		SELECT m.pair_id, m.rows, ifnull(g.rows, 0), ifnull(g.config, 0),
			m.rows * 8 = ifnull(length(m.data), 0) AND ifnull(g.rows, 0) * 8 = ifnull(length(g.data), 0)
		FROM matches m LEFT JOIN two_view_geometries g USING (pair_id) WHERE m.rows != 0
		UNION ALL
		SELECT pair_id, 0, rows, config, rows * 8 = ifnull(length(data), 0) FROM two_view_geometries g
		WHERE rows != 0 AND NOT EXISTS (SELECT 1 FROM matches m WHERE m.pair_id = g.pair_id AND m.rows != 0)
		ORDER BY 1`
	return func(yield func(PairSummary, error) bool) {
		var (
			pair    PairSummary
			id      int64
			intact  bool
			stopped = errors.New("stopped")
		)
		err := r.each("its pairs", query, []any{&id, &pair.Matches, &pair.Inliers, &pair.Config, &intact}, func() error {
			pair.A, pair.B = int(id/pairBase), int(id%pairBase)
			if !intact {
				return fmt.Errorf("the matches of images %d and %d do not have the stated size", pair.A, pair.B)
			}
			if !yield(pair, nil) {
				return stopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, stopped) {
			yield(PairSummary{}, err)
		}
	}
}

// Pair returns the pair of two image IDs, in the order asked for. A pair that
// was never matched is empty. All its indices are valid for [Reader.Keypoints].
func (r *Reader) Pair(a, b int) (Pair, error) {
	var (
		pair                                     = Pair{A: min(a, b), B: max(a, b)}
		matches, inliers, keypointsA, keypointsB int
		matchBlob, inlierBlob, f, e, h           []byte
	)
	err := r.each(fmt.Sprintf("the pair of images %d and %d", pair.A, pair.B), `
		SELECT ifnull(m.rows, 0), m.data, ifnull(g.rows, 0), g.data, ifnull(g.config, 0), g.F, g.E, g.H,
			ifnull((SELECT rows FROM keypoints WHERE image_id = ?), 0),
			ifnull((SELECT rows FROM keypoints WHERE image_id = ?), 0)
		FROM (SELECT ? AS pair_id) LEFT JOIN matches m USING (pair_id) LEFT JOIN two_view_geometries g USING (pair_id)`,
		[]any{&matches, &matchBlob, &inliers, &inlierBlob, &pair.Config, &f, &e, &h, &keypointsA, &keypointsB},
		func() error {
			var errs [7]error
			pair.Matches, errs[0] = decodeMatches(matchBlob, matches)
			pair.Inliers, errs[1] = decodeMatches(inlierBlob, inliers)
			pair.F, errs[2] = decodeMatrix(f)
			pair.E, errs[3] = decodeMatrix(e)
			pair.H, errs[4] = decodeMatrix(h)
			errs[5] = checkIndices(pair.Matches, keypointsA, keypointsB)
			errs[6] = checkIndices(pair.Inliers, keypointsA, keypointsB)
			return cmp.Or(errs[:]...)
		}, pair.A, pair.B, pairID(a, b))
	if err != nil {
		return Pair{}, err
	}
	pair = pair.shifted(-halfPixel)
	if a > b {
		pair = pair.reversed()
	}
	return pair, nil
}
