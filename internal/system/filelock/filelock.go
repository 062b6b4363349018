// Package filelock keeps processes apart by locks on files, on the file systems
// of clusters too.
package filelock

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"

	"github.com/gofrs/flock"
)

var (
	// ErrBusy reports that another process holds the lock.
	ErrBusy = errors.New("in use by another run")
	// ErrNoLocks reports a file system without locks, as some clusters have.
	ErrNoLocks = errors.New("the file system has no locks")
)

// Exclusive locks a file, which it creates if need be, until release is called
// or the process ends. It does not wait.
func Exclusive(path string) (release func(), err error) { return lock(path, (*flock.Flock).TryLock) }

// Shared is like [Exclusive], but admits other shared locks.
func Shared(path string) (release func(), err error) { return lock(path, (*flock.Flock).TryRLock) }

func lock(path string, try func(*flock.Flock) (bool, error)) (func(), error) {
	// NFS grants an exclusive lock only on a file that is open for writing.
	file := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	switch held, err := try(file); {
	case meansNoLocks(err):
		return nil, ErrNoLocks
	case err != nil:
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	case !held:
		return nil, ErrBusy
	}
	return func() { _ = file.Unlock() }, nil
}

// meansNoLocks knows Lustre without its flock option (ENOSYS), NFS without its
// lock daemon (ENOLCK), servers that refuse even a writable file (EBADF), and
// WSL's shares as Windows sees them.
func meansNoLocks(err error) bool {
	const windowsInvalidFunction = syscall.Errno(1)
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, syscall.EBADF) ||
		runtime.GOOS == "windows" && errors.Is(err, windowsInvalidFunction)
}
