package colmap

import (
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/system/realpath"
)

// ErrNotDatabase is in the error of [Open] for a file of another kind.
var ErrNotDatabase = errors.New("not a COLMAP database")

// Reader reads a database of COLMAP 3.8 to 4.x. It changes no byte of it and
// creates no file beside it. It takes no lock either, so no other program
// should be writing. It is safe for concurrent use.
type Reader struct {
	path string
	db   *sql.DB
	// columns holds "table.column" for the whole file.
	columns map[string]bool
	version int
	// scratch is a temporary folder with a copy of the database, if one was needed.
	scratch string
}

// Open opens a database for reading. If a journal with pending changes lies
// beside it, as after a COLMAP that was killed, it reads a temporary copy of both.
func Open(path string) (*Reader, error) {
	if err := checkSignature(path); err != nil {
		return nil, err
	}
	r := &Reader{path: path, columns: map[string]bool{}}
	err := r.connect()
	if err == nil {
		err = r.readSchema()
	}
	if err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

func checkSignature(path string) error {
	const signature = "SQLite format 3\x00"
	stat, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w: give the path of a database.db", path, fs.ErrNotExist)
	case err != nil:
		return err
	case stat.IsDir():
		return notDatabase(path, "it is a folder")
	case !stat.Mode().IsRegular():
		return notDatabase(path, "it is not a regular file")
	case stat.Size() == 0:
		return notDatabase(path, "it is empty")
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head := make([]byte, len(signature))
	if _, err := io.ReadFull(file, head); err != nil || string(head) != signature {
		return notDatabase(path, "it is not an SQLite file")
	}
	return nil
}

func notDatabase(path, cause string) error {
	return fmt.Errorf("%s is %w: %s; give a database.db that tiepoint or COLMAP wrote", path, ErrNotDatabase, cause)
}

func (r *Reader) connect() error {
	path, err := realpath.Resolve(r.path)
	if err != nil {
		return err
	}
	if !hasJournal(path) {
		// Read-only mode alone would still create -wal and -shm files.
		r.db, err = connect(path, "mode=ro&immutable=1")
		return err
	}
	if r.scratch, err = os.MkdirTemp("", "tiepoint-"); err == nil {
		err = copyWithJournal(filepath.Join(r.scratch, "copy.db"), path)
	}
	if err != nil {
		return fmt.Errorf("%s has pending changes, and copying it to read them failed: %w; "+
			"open it once with COLMAP, or set TMPDIR to a folder with room", r.path, err)
	}
	r.db, err = connect(filepath.Join(r.scratch, "copy.db"), "")
	return err
}

func (r *Reader) readSchema() error {
	var column string
	err := r.each("its list of tables", `SELECT t.name || '.' || c.name
		FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table' AND t.rootpage > 0`,
		[]any{&column}, func() error {
			r.columns[column] = true
			return nil
		})
	if err != nil {
		return err
	}
	for _, needed := range []string{
		"cameras.prior_focal_length", "images.camera_id", "keypoints.data", "matches.data", "two_view_geometries.config",
	} {
		if !r.columns[needed] {
			return notDatabase(r.path, "it is an SQLite file without "+needed)
		}
	}
	if !r.columns["tiepoint.format_version"] {
		return nil
	}
	return r.each("the table tiepoint", "SELECT format_version FROM tiepoint", []any{&r.version}, func() error { return nil })
}

// FormatVersion returns the version of the layout if a [Writer] made the
// database, even if COLMAP has opened it since, and 0 otherwise.
func (r *Reader) FormatVersion() int { return r.version }

// Path returns the path that the database was opened by.
func (r *Reader) Path() string { return r.path }

// Close releases the database.
func (r *Reader) Close() error {
	var err error
	if r.db != nil {
		err = r.db.Close()
	}
	if r.scratch != "" {
		err = errors.Join(err, os.RemoveAll(r.scratch))
	}
	return err
}

// each scans every row of a query into fields and then calls visit. Any error
// is reported as damage to what.
func (r *Reader) each(what, query string, fields []any, visit func() error, args ...any) error {
	rows, err := r.db.Query(query, args...)
	if err != nil {
		return r.damaged(what, err)
	}
	defer rows.Close()
	for err == nil && rows.Next() {
		if err = rows.Scan(fields...); err == nil {
			err = visit()
		}
	}
	if err = errors.Join(err, rows.Err()); err != nil {
		return r.damaged(what, err)
	}
	return nil
}

func (r *Reader) damaged(what string, err error) error {
	return fmt.Errorf("%s is damaged in %s: %w; make it again, or restore a copy", r.path, what, err)
}
