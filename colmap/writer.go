package colmap

import (
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

//go:embed schema.sql
var schema string

const (
	// partialSuffix is fixed, so that the next run clears what a killed one left.
	partialSuffix = ".partial"
	cameraSensor  = 0
	wgs84         = 0
)

// Writer builds a database beside its final path, and moves it there when it
// is complete. Its memory does not grow with keypoints or pairs. It is not safe
// for concurrent use, and one path takes one Writer at a time.
type Writer struct {
	path       string
	db         *sql.DB
	tx         *sql.Tx
	statements map[string]*sql.Stmt
	// err is the first failure of SQLite. There is no journal to undo it with,
	// so nothing is written or committed afterwards.
	err error
	// rigOf is the rig of the camera with ID i+1, or 0 if it is on none.
	rigOf []int
	// For the image with ID i+1: its keypoints' number, its camera, and its frame or 0.
	keypoints, cameraOf, frameOf []int
}

// Create starts a database. Whatever is at path stays until [Writer.Commit].
func Create(path string) (*Writer, error) {
	w := &Writer{path: path, statements: map[string]*sql.Stmt{}}
	if err := w.begin(); err != nil {
		w.Abort()
		return nil, w.fail(err)
	}
	return w, nil
}

func (w *Writer) begin() (err error) {
	partial := w.path + partialSuffix
	if err := removeIfPresent(partial); err != nil {
		return err
	}
	// The system names the cause of a failure better than SQLite does.
	if err := os.WriteFile(partial, nil, 0o666); err != nil {
		return err
	}
	// Nobody else opens this file, and some clusters' file systems have no locks.
	if w.db, err = connect(partial, "nolock=1&_journal_mode=OFF&_synchronous=OFF"); err != nil {
		return err
	}
	if w.tx, err = w.db.Begin(); err != nil {
		return err
	}
	_, err = w.tx.Exec(schema)
	return err
}

// AddCamera stores a camera. It ignores camera.ID and returns the one that it
// chose: 1, 2, 3 and so on.
func (w *Writer) AddCamera(camera Camera) (int, error) {
	if err := camera.Model.CheckParams(camera.Params); err != nil {
		return 0, err
	}
	if camera.Width < 1 || camera.Height < 1 {
		return 0, fmt.Errorf("a camera of %dx%d pixels is empty", camera.Width, camera.Height)
	}
	w.rigOf = append(w.rigOf, 0)
	id := len(w.rigOf)
	w.exec("INSERT INTO cameras VALUES (?, ?, ?, ?, ?, ?)",
		id, camera.Model, camera.Width, camera.Height, encodeFloats(camera.Params...), camera.FocalKnown)
	return id, w.err
}

// AddImage stores an image with its keypoints. It ignores image.ID and
// returns the one that it chose: 1, 2, 3 and so on.
func (w *Writer) AddImage(image Image, keypoints []feature.Frame) (int, error) {
	if image.CameraID < 1 || image.CameraID > len(w.rigOf) {
		return 0, fmt.Errorf("image %q has camera %d, which was not added", image.Name, image.CameraID)
	}
	blob, err := encodeKeypoints(keypoints)
	if err != nil {
		return 0, fmt.Errorf("image %q: %w", image.Name, err)
	}
	w.keypoints = append(w.keypoints, len(keypoints))
	w.cameraOf, w.frameOf = append(w.cameraOf, image.CameraID), append(w.frameOf, 0)
	id := len(w.keypoints)
	w.exec("INSERT INTO images (image_id, name, camera_id) VALUES (?, ?, ?)", id, image.Name, image.CameraID)
	w.exec("INSERT INTO keypoints VALUES (?, ?, ?, ?)", id, len(keypoints), keypointColumns, blob)
	if g := image.GPS; g != nil && finite(g.Latitude, g.Longitude, g.Altitude) {
		// COLMAP up to 3.9 looks in the first place, and later ones in the second.
		w.exec("UPDATE images SET prior_tx = ?, prior_ty = ?, prior_tz = ? WHERE image_id = ?",
			g.Latitude, g.Longitude, g.Altitude, id)
		unknownCovariance := slices.Repeat([]float64{math.NaN()}, 9)
		w.exec("INSERT INTO pose_priors VALUES (?, ?, ?, ?)",
			id, encodeFloats(g.Latitude, g.Longitude, g.Altitude), wgs84, encodeFloats(unknownCovariance...))
	}
	return id, w.err
}

// AddPair stores a pair of images that were added before. Add failed pairs too:
// COLMAP's matchers then do not try them again.
//
// Of inliers that share a keypoint only the first is kept, as the mapper
// requires. Inliers that the matches lack are appended to them, since global
// mappers start from the matches.
func (w *Writer) AddPair(pair Pair) error {
	if pair.A > pair.B {
		pair = pair.reversed()
	}
	if pair.A < 1 || pair.A == pair.B || pair.B > len(w.keypoints) {
		return fmt.Errorf("pair %d, %d does not join two of the %d images added", pair.A, pair.B, len(w.keypoints))
	}
	keypointsA, keypointsB := w.keypoints[pair.A-1], w.keypoints[pair.B-1]
	for _, list := range [][]feature.Match{pair.Matches, pair.Inliers} {
		if err := checkIndices(list, keypointsA, keypointsB); err != nil {
			return fmt.Errorf("pair %d, %d: %w", pair.A, pair.B, err)
		}
	}
	if len(pair.Inliers) == 0 {
		pair = Pair{A: pair.A, B: pair.B, Matches: pair.Matches, Unverified: pair.Unverified}
	} else {
		pair = pair.shifted(halfPixel)
		pair.Inliers = oneToOne(pair.Inliers, keypointsA, keypointsB)
		pair.Matches = withInliers(pair.Matches, pair.Inliers, keypointsA)
	}
	id := pairID(pair.A, pair.B)
	w.exec("INSERT INTO matches VALUES (?, ?, 2, ?)", id, len(pair.Matches), encodeMatches(pair.Matches))
	if pair.Unverified {
		return w.err
	}
	w.exec("INSERT INTO two_view_geometries VALUES (?, ?, 2, ?, ?, ?, ?, ?, NULL, NULL)",
		id, len(pair.Inliers), encodeMatches(pair.Inliers), pair.Config,
		encodeMatrix(pair.F), encodeMatrix(pair.E), encodeMatrix(pair.H))
	return w.err
}

func oneToOne(matches []feature.Match, keypointsA, keypointsB int) []feature.Match {
	usedA, usedB := make([]bool, keypointsA), make([]bool, keypointsB)
	kept := make([]feature.Match, 0, len(matches))
	for _, m := range matches {
		if !usedA[m.A] && !usedB[m.B] {
			usedA[m.A], usedB[m.B] = true, true
			kept = append(kept, m)
		}
	}
	return kept
}

// withInliers returns the matches, then the one-to-one inliers that they lack.
func withInliers(matches, inliers []feature.Match, keypointsA int) []feature.Match {
	lacking := make([]int32, keypointsA) // B+1 for each A, or 0.
	for _, m := range inliers {
		lacking[m.A] = m.B + 1
	}
	for _, m := range matches {
		if lacking[m.A] == m.B+1 {
			lacking[m.A] = 0
		}
	}
	all := slices.Clip(matches)
	for _, m := range inliers {
		if lacking[m.A] != 0 {
			all = append(all, m)
		}
	}
	return all
}

// Commit finishes the database and replaces whatever was at the path. If it
// fails, no part of the new database is left.
func (w *Writer) Commit() error {
	defer w.Abort()
	if w.writeRigs(); w.err != nil {
		return w.err
	}
	if err := errors.Join(w.tx.Commit(), w.db.Close()); err != nil {
		return w.fail(err)
	}
	if err := replace(w.path, w.path+partialSuffix); err != nil {
		return w.fail(err)
	}
	return nil
}

// Abort discards the unfinished database. After Commit it does nothing, so it
// can be deferred.
func (w *Writer) Abort() {
	if w.tx != nil {
		_ = w.tx.Rollback() // The file goes anyway.
	}
	if w.db != nil {
		_ = w.db.Close()
		_ = os.Remove(w.path + partialSuffix)
	}
	w.db, w.tx = nil, nil
	if w.err == nil {
		w.err = fmt.Errorf("the writer of %s is closed", w.path)
	}
}

func (w *Writer) exec(query string, args ...any) {
	if w.err != nil {
		return
	}
	var err error
	if w.statements[query] == nil {
		w.statements[query], err = w.tx.Prepare(query)
	}
	if err == nil {
		_, err = w.statements[query].Exec(args...)
	}
	if err != nil {
		w.err = w.fail(err)
	}
}

func (w *Writer) fail(err error) error { return fmt.Errorf("cannot write %s: %w", w.path, err) }
