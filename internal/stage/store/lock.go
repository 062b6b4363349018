package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"
)

var (
	// ErrBusy reports that another process holds the store.
	ErrBusy = errors.New("in use by another run")
	// ErrNoLocks reports a file system without locks, as some clusters have.
	ErrNoLocks = errors.New("the file system has no locks")
)

// Lock holds the whole store until release is called or the process ends.
func (s *Store) Lock() (release func(), err error) {
	return s.lock("all", (*flock.Flock).TryLock)
}

// LockPart holds a named part of the work, beside others who hold other parts.
func (s *Store) LockPart(name string) (release func(), err error) {
	releaseAll, err := s.lock("all", (*flock.Flock).TryRLock)
	if err != nil {
		return nil, err
	}
	releasePart, err := s.lock(name, (*flock.Flock).TryLock)
	if err != nil {
		releaseAll()
		return nil, err
	}
	return func() { releasePart(); releaseAll() }, nil
}

func (s *Store) lock(name string, try func(*flock.Flock) (bool, error)) (func(), error) {
	// NFS grants an exclusive lock only on a file that is open for writing.
	lock := flock.New(filepath.Join(s.dir, locksFolder, name),
		flock.SetFlag(syscall.O_CREAT|syscall.O_RDWR), flock.SetPermissions(0o666))
	switch held, err := try(lock); {
	case errors.Is(err, errors.ErrUnsupported), errors.Is(err, syscall.ENOLCK):
		return nil, ErrNoLocks
	case err != nil:
		return nil, fmt.Errorf("cannot lock %s: %w", lock.Path(), err)
	case !held:
		return nil, ErrBusy
	}
	return func() { _ = lock.Unlock() }, nil
}
