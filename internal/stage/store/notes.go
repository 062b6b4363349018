package store

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Notes are what one phase of a split run tells the next. They are in gob,
// which unlike JSON keeps file names that are not UTF-8.
const noteSuffix = ".gob"

func (s *Store) notePath(name string) string {
	return filepath.Join(s.dir, notesFolder, name+noteSuffix)
}

// PutNote stores a value under a name, replacing an earlier one.
func (s *Store) PutNote(name string, value any) error {
	return atomicfile.Write(s.notePath(name), func(w io.Writer) error { return gob.NewEncoder(w).Encode(value) })
}

// Note reads the value stored under a name.
func (s *Store) Note(name string, value any) error {
	file, err := os.Open(s.notePath(name))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w", s.notePath(name), ErrMissing)
	} else if err != nil {
		return err
	}
	defer file.Close()
	if err := gob.NewDecoder(bufio.NewReader(file)).Decode(value); err != nil {
		return fmt.Errorf("%s: %w: %w", file.Name(), ErrMissing, err)
	}
	return nil
}

// NoteNames lists the notes whose names start with prefix, oldest first.
func (s *Store) NoteNames(prefix string) ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(s.dir, notesFolder))
	var names []string
	written := map[string]time.Time{}
	for _, entry := range entries {
		name, isNote := strings.CutSuffix(entry.Name(), noteSuffix)
		if info, err := entry.Info(); err == nil && isNote && strings.HasPrefix(name, prefix) {
			names = append(names, name)
			written[name] = info.ModTime()
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return written[a].Compare(written[b]) })
	return names, err
}

// RemoveNotes removes the notes whose names start with prefix.
func (s *Store) RemoveNotes(prefix string) error {
	names, err := s.NoteNames(prefix)
	for _, name := range names {
		err = errors.Join(err, os.Remove(s.notePath(name)))
	}
	return err
}
