// Package fetch keeps downloaded files in the user's cache folder, each beside
// a record of its SHA-256.
package fetch

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/system/filelock"
)

// The environment variables that move the cache and forbid downloads.
const (
	CacheVariable   = "TIEPOINT_CACHE"
	OfflineVariable = "TIEPOINT_OFFLINE"
)

const recordSuffix = ".sha256"

// CachePath returns the absolute path of a file in the cache.
func CachePath(elem ...string) (string, error) {
	dir := os.Getenv(CacheVariable)
	if dir == "" {
		base, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("there is no cache folder (%w): name one in %s", err, CacheVariable)
		}
		dir = filepath.Join(base, "tiepoint")
	}
	return filepath.Abs(filepath.Join(dir, filepath.Join(elem...)))
}

// Content is a file, and the licences to be kept beside it under their names.
type Content struct {
	Data     []byte
	Licences map[string][]byte
}

// Source is one way to get a file.
type Source struct {
	Name string
	// SHA256 is the checksum that the file must have. Where none is known, the
	// first download is trusted and later ones must equal it.
	SHA256 string
	Get    func(ctx context.Context) (Content, error)
}

// Checksum returns the SHA-256 of data in hexadecimal.
func Checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// FileChecksum returns the SHA-256 of a file in hexadecimal.
func FileChecksum(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// Intact reports whether a cached file exists and matches its record.
func Intact(path string) bool {
	sum, err := FileChecksum(path)
	return err == nil && sum == recorded(path)
}

func recorded(path string) string {
	record, _ := os.ReadFile(path + recordSuffix)
	sum, _, _ := strings.Cut(string(record), " ")
	return sum
}

// Obtain makes sure that path is intact, by storing there what the first
// working source gives. Its error has a line for each source. Of several
// processes, one fetches and the others wait. The log may be nil.
func Obtain(ctx context.Context, path string, sources []Source, log func(string)) error {
	if Intact(path) {
		return nil
	}
	if value := os.Getenv(OfflineVariable); value != "" && value != "0" {
		return fmt.Errorf("  %s: %s\n  downloads: forbidden by %s", path, fault(path), OfflineVariable)
	}
	if log == nil {
		log = func(string) {}
	}
	unlock, err := lock(ctx, path, log)
	if err != nil {
		return fmt.Errorf("  %w", err)
	}
	defer unlock()
	if Intact(path) {
		return nil
	}
	failures := []error{fmt.Errorf("  %s: %s", path, fault(path))}
	for _, source := range sources {
		log(fmt.Sprintf("fetching %s from %s", filepath.Base(path), source.Name))
		content, err := source.verified(ctx, path)
		if Intact(path) {
			return nil // Another process was quicker, and may be using its copy.
		}
		if err == nil {
			return store(path, content)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		failures = append(failures, fmt.Errorf("  %s: %w", source.Name, err))
	}
	return errors.Join(failures...)
}

func fault(path string) string {
	if _, err := os.Stat(path); err != nil {
		return "not there"
	}
	return "damaged"
}

func (s Source) verified(ctx context.Context, path string) (Content, error) {
	content, err := s.Get(ctx)
	if err != nil {
		return Content{}, err
	}
	switch sum, earlier := Checksum(content.Data), recorded(path); {
	case s.SHA256 != "" && sum != s.SHA256:
		return Content{}, fmt.Errorf("its SHA-256 is %s, not %s", sum, s.SHA256)
	case s.SHA256 == "" && earlier != "" && sum != earlier:
		return Content{}, fmt.Errorf("it differs from the file that was here before; to accept it, delete %s",
			path+recordSuffix)
	}
	return content, nil
}

// Store puts data into the cache at path, in place of what is there.
func Store(ctx context.Context, path string, data []byte) error {
	unlock, err := lock(ctx, path, func(string) {})
	if err != nil {
		return err
	}
	defer unlock()
	return store(path, Content{Data: data})
}

func store(path string, content Content) error {
	dir := filepath.Dir(path)
	for name, text := range content.Licences {
		if err := atomicfile.WriteBytes(filepath.Join(dir, name), text); err != nil {
			return err
		}
	}
	// This is the format of sha256sum.
	record := fmt.Appendf(nil, "%s  %s\n", Checksum(content.Data), filepath.Base(path))
	// Without locks, a process with another source may write one of the two in between.
	for range 10 {
		if err := atomicfile.WriteBytes(path, content.Data); err != nil {
			return err
		}
		if err := atomicfile.WriteBytes(path+recordSuffix, record); err != nil || Intact(path) {
			return err
		}
	}
	return fmt.Errorf("%s changes while it is stored: let other runs end, and try again", path)
}

// lock takes the lock of the folder in which path lies. Where there are no locks
// it goes on without: the worst outcome is a file fetched twice.
func lock(ctx context.Context, path string, log func(string)) (unlock func(), err error) {
	dir := filepath.Dir(path)
	unwritable := func(err error) error {
		return fmt.Errorf("cannot write to the cache (%w): name another folder in %s", err, CacheVariable)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, unwritable(err)
	}
	for first := true; ; first = false {
		switch unlock, err := filelock.Exclusive(filepath.Join(dir, ".lock")); {
		case err == nil:
			atomicfile.Sweep(dir) // Safe only now that nobody else writes there.
			return unlock, nil
		case errors.Is(err, filelock.ErrNoLocks):
			return func() {}, nil
		case !errors.Is(err, filelock.ErrBusy):
			return nil, unwritable(err)
		case first:
			log("waiting for another process that is fetching into " + dir)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}
