package store

import (
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/system/filelock"
)

// The errors of Lock and LockPart.
var (
	ErrBusy    = filelock.ErrBusy
	ErrNoLocks = filelock.ErrNoLocks
)

// Lock holds the whole store until release is called or the process ends.
func (s *Store) Lock() (release func(), err error) {
	return filelock.Exclusive(s.lockPath("all"))
}

// LockPart holds a named part of the work, beside others who hold other parts.
func (s *Store) LockPart(name string) (release func(), err error) {
	releaseAll, err := filelock.Shared(s.lockPath("all"))
	if err != nil {
		return nil, err
	}
	releasePart, err := filelock.Exclusive(s.lockPath(name))
	if err != nil {
		releaseAll()
		return nil, err
	}
	return func() { releasePart(); releaseAll() }, nil
}

func (s *Store) lockPath(name string) string { return filepath.Join(s.dir, locksFolder, name) }
