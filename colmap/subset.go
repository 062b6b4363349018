package colmap

import (
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// featureTables are those that [Reader.WriteSubset] does not copy.
var featureTables = []string{"keypoints", "descriptors", "matches", "two_view_geometries"}

// WriteSubset writes a new database for a mapper to find poses in. It has the
// cameras, images, rigs, frames and priors of this one, under the same IDs, but
// only the pairs given, with their inliers as their matches. The pairs index
// this database's keypoints; the new one has only those that they use.
func (r *Reader) WriteSubset(path string, pairs iter.Seq2[Pair, error]) (err error) {
	if err := removeDatabase(path); err != nil {
		return err
	}
	w := &Writer{path: path, statements: map[string]*sql.Stmt{}}
	if w.db, err = connect(path, "_journal_mode=OFF&_synchronous=OFF"); err != nil {
		return w.fail(err)
	}
	defer func() { err = errors.Join(err, w.db.Close()) }()
	if w.tx, err = w.db.Begin(); err != nil {
		return w.fail(err)
	}
	defer func() { _ = w.tx.Rollback() }() // It does nothing after Commit.
	if err := r.copyTables(w); err != nil {
		return err
	}
	images, err := r.Images()
	if err != nil {
		return err
	}
	used := map[int]*renumbering{}
	for _, image := range images {
		used[image.ID] = &renumbering{numbers: make([]int32, image.Keypoints)}
	}
	for pair, err := range pairs {
		if err != nil {
			return err
		}
		if err := w.addRenumbered(pair, used); err != nil {
			return err
		}
	}
	for _, image := range images {
		frames, err := r.Keypoints(image.ID)
		if err != nil {
			return err
		}
		kept := used[image.ID].keep(frames)
		blob, err := encodeKeypoints(kept)
		if err != nil {
			return r.damaged("the keypoints of "+image.Name, err)
		}
		w.exec("INSERT INTO keypoints (image_id, rows, cols, data) VALUES (?, ?, ?, ?)", image.ID, len(kept), keypointColumns, blob)
	}
	if w.err != nil {
		return w.err
	}
	return w.tx.Commit()
}

func removeDatabase(path string) error {
	for _, suffix := range append([]string{"", "-shm"}, journalSuffixes...) {
		if err := removeIfPresent(path + suffix); err != nil {
			return err
		}
	}
	// The system names the cause of a failure better than SQLite does.
	return os.WriteFile(path, nil, 0o666)
}

// copyTables repeats the layout, whichever COLMAP last changed it, and all rows but those of features.
func (r *Reader) copyTables(w *Writer) error {
	var (
		tables           []string
		kind, name, text string
		version          int
	)
	err := r.each("its list of tables", `SELECT type, name, sql FROM sqlite_master
		WHERE type IN ('table', 'index') AND rootpage > 0 AND sql NOT NULL AND name NOT LIKE 'sqlite%' ORDER BY type DESC`,
		[]any{&kind, &name, &text}, func() error {
			w.exec(text)
			if kind == "table" && !slices.Contains(featureTables, name) {
				tables = append(tables, `"`+strings.ReplaceAll(name, `"`, `""`)+`"`)
			}
			return nil
		})
	for _, table := range tables {
		var columns int
		err = errors.Join(err, r.db.QueryRow("SELECT count(*) FROM pragma_table_info(?)", table[1:len(table)-1]).Scan(&columns))
		values, fields := make([]any, columns), make([]any, columns)
		for i := range fields {
			fields[i] = &values[i]
		}
		insert := "INSERT INTO " + table + " VALUES (" + strings.TrimSuffix(strings.Repeat("?,", columns), ",") + ")"
		err = errors.Join(err, r.each("the table "+table, "SELECT * FROM "+table, fields, func() error {
			w.exec(insert, values...)
			return nil
		}))
	}
	err = errors.Join(err, r.db.QueryRow("PRAGMA user_version").Scan(&version))
	w.exec(fmt.Sprintf("PRAGMA user_version = %d", version))
	return errors.Join(err, w.err)
}

func (w *Writer) addRenumbered(pair Pair, used map[int]*renumbering) error {
	if pair.A > pair.B {
		pair = pair.reversed()
	}
	a, b := used[pair.A], used[pair.B]
	if a == nil || b == nil {
		return fmt.Errorf("pair %d, %d does not join two images of the database", pair.A, pair.B)
	}
	if err := checkIndices(pair.Inliers, len(a.numbers), len(b.numbers)); err != nil {
		return fmt.Errorf("pair %d, %d: %w", pair.A, pair.B, err)
	}
	inliers := make([]feature.Match, len(pair.Inliers))
	for i, m := range pair.Inliers {
		inliers[i] = feature.Match{A: a.number(m.A), B: b.number(m.B)}
	}
	id, blob, pair := pairID(pair.A, pair.B), encodeMatches(inliers), pair.shifted(halfPixel)
	w.exec("INSERT INTO matches (pair_id, rows, cols, data) VALUES (?, ?, 2, ?)", id, len(inliers), blob)
	w.exec("INSERT INTO two_view_geometries (pair_id, rows, cols, data, config, F, E, H) VALUES (?, ?, 2, ?, ?, ?, ?, ?)",
		id, len(inliers), blob, pair.Config, encodeMatrix(pair.F), encodeMatrix(pair.E), encodeMatrix(pair.H))
	return w.err
}

// renumbering numbers the keypoints of an image in the order of their first use.
type renumbering struct {
	// numbers holds the new number plus 1, or 0.
	numbers []int32
	count   int32
}

func (r *renumbering) number(keypoint int32) int32 {
	if r.numbers[keypoint] == 0 {
		r.count++
		r.numbers[keypoint] = r.count
	}
	return r.numbers[keypoint] - 1
}

func (r *renumbering) keep(frames []feature.Frame) []feature.Frame {
	kept := make([]feature.Frame, r.count)
	for i, number := range r.numbers {
		if number > 0 {
			kept[number-1] = frames[i]
		}
	}
	return kept
}
