package video

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Cache keeps chosen frames in an output folder, filed under a hash of the
// video's content and the options. Several processes may use it at once.
type Cache struct {
	dir     string
	options Options
}

// Entry is one video in the cache. It is whole or absent.
type Entry struct {
	// Key names its folder.
	Key string `json:"-"`
	Result
	// Decoder tells apart installations of ffmpeg. Another may read what one could not.
	Decoder string `json:"decoder"`
}

const resultFile = "frames.json"

// NewCache writes nothing.
func NewCache(out string, o Options) Cache {
	return Cache{filepath.Join(out, store.Folder, "videos"), o}
}

// FramePath returns the path of one of an entry's files.
func (c Cache) FramePath(key, file string) string { return filepath.Join(c.dir, key, file) }

// contentNote is where the hash of a video's content is noted, so that gigabytes
// are read again only if the file's path, size or time changes.
func (c Cache) contentNote(video string) (string, error) {
	path, err := filepath.Abs(video)
	if err != nil {
		return "", err
	}
	stat, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	return filepath.Join(c.dir, store.NewKey([]byte(path), stat.Size(), stat.ModTime().UnixNano()).String()+".hash"), nil
}

func (c Cache) key(content []byte) string { return store.NewKey(Version, content, c.options).String() }

// Find returns a video's entry, if an earlier call of Get has seen the file as it is.
func (c Cache) Find(video string) (Entry, bool) {
	note, err := c.contentNote(video)
	if err != nil {
		return Entry{}, false
	}
	content, err := os.ReadFile(note)
	if err != nil {
		return Entry{}, false
	}
	return c.read(c.key(content))
}

func (c Cache) read(key string) (Entry, bool) {
	entry := Entry{Key: key}
	text, err := os.ReadFile(c.FramePath(key, resultFile))
	if err != nil || json.Unmarshal(text, &entry) != nil {
		return Entry{}, false
	}
	if entry.Decoded == 0 {
		if f, err := Find(); err == nil && f.identity() != entry.Decoder {
			return Entry{}, false
		}
	}
	return entry, !slices.ContainsFunc(entry.Frames, func(frame int) bool {
		stat, err := os.Stat(c.FramePath(key, FileName(frame)))
		return err != nil || stat.Size() == 0
	})
}

// Get returns a video's entry. It decodes the video only if there is none, and
// if another process is doing so, it waits for that.
func (c Cache) Get(ctx context.Context, f FFmpeg, video string, threads int, progress func(share float64)) (Entry, error) {
	if entry, found := c.Find(video); found {
		return entry, nil
	}
	note, err := c.contentNote(video)
	if err != nil {
		return Entry{}, err
	}
	if err := os.MkdirAll(c.dir, 0o777); err != nil {
		return Entry{}, err
	}
	// Where the file system has no locks, each process decodes, and the first to finish is kept.
	lock := flock.New(note+".lock", flock.SetFlag(syscall.O_CREAT|syscall.O_RDWR), flock.SetPermissions(0o666))
	if _, err := lock.TryLockContext(ctx, 100*time.Millisecond); err != nil && ctx.Err() != nil {
		return Entry{}, ctx.Err()
	}
	defer lock.Close()
	if entry, found := c.Find(video); found {
		return entry, nil
	}
	hash, err := store.FileKey(video)
	if err != nil {
		return Entry{}, err
	}
	content := []byte(hash.String())
	entry, found := c.read(c.key(content))
	if !found {
		entry, err = c.add(ctx, f, c.key(content), Extraction{Options: c.options, Video: video, Threads: threads, Progress: progress})
	}
	if err != nil {
		return Entry{}, err
	}
	return entry, atomicfile.WriteBytes(note, content)
}

func (c Cache) add(ctx context.Context, f FFmpeg, key string, e Extraction) (Entry, error) {
	e.Dir = filepath.Join(c.dir, key+"."+rand.Text()[:8]+".partial")
	if err := os.Mkdir(e.Dir, 0o777); err != nil {
		return Entry{}, err
	}
	defer os.RemoveAll(e.Dir)
	result, err := f.Extract(ctx, e)
	if err != nil {
		return Entry{}, err
	}
	entry := Entry{key, result, f.identity()}
	text, err := json.Marshal(entry)
	if err == nil {
		err = atomicfile.WriteBytes(filepath.Join(e.Dir, resultFile), text)
	}
	if err != nil {
		return Entry{}, err
	}
	folder := filepath.Join(c.dir, key)
	if os.Rename(e.Dir, folder) == nil {
		return entry, nil
	}
	if entry, found := c.read(key); found {
		return entry, nil
	}
	// What is in the way has lost files.
	if err := errors.Join(os.RemoveAll(folder), os.Rename(e.Dir, folder)); err != nil {
		return Entry{}, fmt.Errorf("cannot keep the frames of %s: %w", e.Video, err)
	}
	return entry, nil
}

// Prune removes all but the entries with these keys. Nobody else may be using the cache.
func (c Cache) Prune(keys []string) error {
	if len(keys) == 0 {
		return os.RemoveAll(c.dir)
	}
	entries, err := os.ReadDir(c.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		path, key := filepath.Join(c.dir, entry.Name()), entry.Name()
		if strings.HasSuffix(key, ".hash") {
			content, _ := os.ReadFile(path)
			key = c.key(content)
		}
		if !slices.Contains(keys, key) {
			err = errors.Join(err, os.RemoveAll(path))
		}
	}
	return err
}
