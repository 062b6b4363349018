package store

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// A stream is a result that concerns all photos, so only the latest of its name
// is kept. Its file holds the key, the content and the content's checksum.
func (s *Store) streamPath(name string) string { return filepath.Join(s.dir, notesFolder, name+".bin") }

// PutStream stores what write writes.
func (s *Store) PutStream(name string, key Key, write func(io.Writer) error) error {
	return atomicfile.Write(s.streamPath(name), func(w io.Writer) error {
		if _, err := w.Write(key[:]); err != nil {
			return err
		}
		sum := crc32.New(castagnoli)
		if err := write(io.MultiWriter(w, sum)); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, sum.Sum32())
	})
}

// Stream lets read read all of a stream. After an error, what it read is void.
func (s *Store) Stream(name string, key Key, read func(io.Reader) error) error {
	missing := fmt.Errorf("%s: %w", s.streamPath(name), ErrMissing)
	file, err := os.Open(s.streamPath(name))
	if err != nil {
		return missing
	}
	defer file.Close()
	var (
		r, sum    = bufio.NewReader(file), crc32.New(castagnoli)
		storedKey Key
		storedSum uint32
	)
	if _, err := io.ReadFull(r, storedKey[:]); err != nil || storedKey != key || read(io.TeeReader(r, sum)) != nil {
		return missing
	}
	if binary.Read(r, binary.LittleEndian, &storedSum) != nil || storedSum != sum.Sum32() {
		return missing
	}
	return nil
}
