package filelock

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// NFS emulates flock by a lock on bytes, which needs a writable file.
func TestTheLockedFileIsOpenForWriting(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	release, err := Exclusive(path)
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	if _, err := Shared(path); !errors.Is(err, ErrBusy) {
		t.Errorf("a second lock gave %v", err)
	}
	want, _ := os.Stat(path)
	open, _ := filepath.Glob("/proc/self/fd/*")
	for _, link := range open {
		target, _ := os.Stat(link)
		if mode, err := os.Lstat(link); err == nil && os.SameFile(target, want) && mode.Mode()&0o200 != 0 {
			return
		}
	}
	t.Error("no descriptor has it open for writing")
}
