// Package imagedir keeps OUT/images, which holds every picture that the database
// names whenever tiepoint made some of them. A list inside the folder says which
// files are tiepoint's, and no others are ever replaced or removed.
package imagedir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Folder is its name in an output folder.
const Folder = "images"

// The list has a header, then a quoted name on each line.
const (
	listFile   = ".tiepoint"
	listHeader = "tiepoint images 1"
)

// IsOurs reports whether tiepoint keeps a folder.
func IsOurs(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, listFile))
	return err == nil
}

// Path returns the mapper's image path for a finished run on images.
func Path(out, images string) string {
	if dir := filepath.Join(out, Folder); IsOurs(dir) && !holds(dir, images) {
		return dir
	}
	return images
}

// Check says why a run on images cannot keep the folder, if it cannot.
func Check(out, images string) error {
	dir := filepath.Join(out, Folder)
	entries, err := os.ReadDir(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case holds(dir, images):
		return fmt.Errorf("new pictures go into %s, which holds the input and is never written to; choose another output folder", dir)
	case err != nil || len(entries) > 0 && !IsOurs(dir):
		return fmt.Errorf("new pictures go into %s, which tiepoint did not make; move it, or choose another output folder", dir)
	}
	return nil
}

// holds reports whether path is dir or lies below it, whatever links lead to either.
func holds(dir, path string) bool {
	folder, err := os.Stat(dir)
	if err != nil {
		return false
	}
	if path, err = filepath.Abs(path); err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	for ; err == nil && path != filepath.Dir(path); path = filepath.Dir(path) {
		if stat, err := os.Stat(path); err == nil && os.SameFile(folder, stat) {
			return true
		}
	}
	return false
}

// Sync makes the folder hold files, which gives the source of each name, and
// nothing else of tiepoint's. Each is a hard link where that is possible, or else
// a copy. A name whose source is "" is left for the caller to write. With no
// files, the folder is removed, unless the input lies in it.
func Sync(out, images string, files map[string]string) error {
	dir := filepath.Join(out, Folder)
	if err := Check(out, images); len(files) == 0 && (err != nil || !IsOurs(dir)) {
		return nil //nolint:nilerr // A folder that is not needed may be anyone's.
	} else if err != nil {
		return err
	}
	earlier, err := readList(dir)
	if err != nil {
		return err
	}
	for _, name := range earlier {
		if _, wanted := files[name]; !wanted {
			if err := remove(dir, name); err != nil {
				return err
			}
		}
	}
	if len(files) == 0 {
		err := os.Remove(filepath.Join(dir, listFile))
		_ = os.Remove(dir) // It stays if the user put something there.
		return err
	}
	// The list comes first, so that an interrupted run leaves nothing unlisted.
	names := slices.Sorted(maps.Keys(files))
	if err := writeList(dir, names); err != nil {
		return err
	}
	for _, name := range names {
		if err := place(filepath.Join(dir, filepath.FromSlash(name)), files[name]); err != nil {
			return fmt.Errorf("cannot put %q into %s: %w", name, dir, err)
		}
	}
	return nil
}

func readList(dir string) (names []string, err error) {
	path := filepath.Join(dir, listFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	lines := strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n")
	if lines[0] != listHeader {
		return nil, fmt.Errorf("%s is damaged or of a later tiepoint: remove %s, which is then made again", path, dir)
	}
	for _, line := range lines[1:] {
		if name, err := strconv.Unquote(line); err == nil && filepath.IsLocal(filepath.FromSlash(name)) {
			names = append(names, name)
		}
	}
	return names, nil
}

func writeList(dir string, names []string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	text := []byte(listHeader + "\n")
	for _, name := range names {
		text = append(strconv.AppendQuote(text, name), '\n')
	}
	return atomicfile.WriteBytes(filepath.Join(dir, listFile), text)
}

// remove also removes the folders that it leaves empty.
func remove(dir, name string) error {
	name = filepath.FromSlash(name)
	if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for parent := filepath.Dir(name); parent != "."; parent = filepath.Dir(parent) {
		_ = os.Remove(filepath.Join(dir, parent))
	}
	return nil
}

func place(target, source string) error {
	if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil || source == "" {
		return err
	}
	source, err := filepath.EvalSymlinks(source)
	if err != nil {
		return err
	}
	wanted, err := os.Stat(source)
	if err != nil {
		return err
	}
	if present, err := os.Stat(target); err == nil && present.Size() == wanted.Size() && present.ModTime().Equal(wanted.ModTime()) {
		return nil
	}
	if err := os.Remove(target); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if os.Link(source, target) == nil {
		return nil
	}
	return copyFile(target, source, wanted)
}

func copyFile(target, source string, stat fs.FileInfo) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	err = atomicfile.Write(target, func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
	if err == nil {
		// The time only spares the next run a copy.
		_ = os.Chtimes(target, stat.ModTime(), stat.ModTime())
	}
	return err
}
