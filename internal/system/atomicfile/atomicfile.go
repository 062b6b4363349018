// Package atomicfile writes files so that a reader sees the old content or the
// new, never a part.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const partialSuffix = ".partial"

// Write replaces the file at path with what fill writes.
func Write(path string, fill func(io.Writer) error) error {
	partial := path + "." + rand.Text()[:8] + partialSuffix
	err := writeNew(partial, fill)
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err == nil {
		return nil
	}
	_ = os.Remove(partial)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == partial {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// WriteBytes replaces the file at path with data.
func WriteBytes(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// writeNew avoids os.CreateTemp, whose files only their owner can read.
func writeNew(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer file.Close()
	buffered := bufio.NewWriter(file)
	if err := fill(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	return file.Close()
}

// Sweep removes what killed writers left in a folder. Nobody may be writing there.
func Sweep(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if ours, _ := filepath.Match("*.????????"+partialSuffix, entry.Name()); ours {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}
