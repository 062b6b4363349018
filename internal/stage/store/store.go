// Package store keeps finished work in an output folder, so that a later run
// does only what is missing.
//
// Results are filed under a hash of all that produced them, so none is ever
// stale. Each carries a checksum, and a damaged one counts as missing. No two
// processes write to one file, which makes the store safe on a network file
// system. docs/reference/output.md describes the layout.
package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Folder is the name of the store inside an output folder.
const Folder = "tiepoint-cache"

const (
	formatVersion = 1
	formatFile    = "format.json"

	featuresFolder = "features"
	pairsFolder    = "pairs"
	notesFolder    = "notes"
	locksFolder    = "locks"
)

// ErrMissing reports a result that was never stored, or is damaged.
var ErrMissing = errors.New("missing or damaged")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// Store is the work kept in one output folder. It is safe for concurrent use.
type Store struct {
	dir string
}

// Open opens the store of an output folder, and makes it if there is none.
func Open(out string) (*Store, error) {
	s := &Store{dir: filepath.Join(out, Folder)}
	var format struct {
		Version int `json:"version"`
	}
	path := filepath.Join(s.dir, formatFile)
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	stamped := json.Unmarshal(text, &format) == nil
	if stamped && format.Version > formatVersion {
		return nil, fmt.Errorf("%s has format %d and this tiepoint reads up to %d: upgrade tiepoint, or choose another output folder",
			s.dir, format.Version, formatVersion)
	}
	for _, folder := range []string{featuresFolder, pairsFolder, notesFolder, locksFolder} {
		if err := os.MkdirAll(filepath.Join(s.dir, folder), 0o777); err != nil {
			return nil, err
		}
	}
	if !stamped {
		err = atomicfile.WriteBytes(path, fmt.Appendf(nil, "{\"version\": %d}\n", formatVersion))
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Sweep removes what killed runs left half written. The caller must hold the
// whole store.
func (s *Store) Sweep() {
	atomicfile.Sweep(filepath.Join(s.dir, notesFolder))
	buckets, _ := os.ReadDir(filepath.Join(s.dir, featuresFolder))
	for _, bucket := range buckets {
		atomicfile.Sweep(filepath.Join(s.dir, featuresFolder, bucket.Name()))
	}
}

// Key names a result by what produced it.
type Key [16]byte

// NewKey hashes values by their JSON form.
func NewKey(parts ...any) Key {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(parts); err != nil {
		panic(err)
	}
	return Key(hash.Sum(nil))
}

// FileKey hashes the content of a file.
func FileKey(path string) (Key, error) {
	file, err := os.Open(path)
	if err != nil {
		return Key{}, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return Key(hash.Sum(nil)), err
}

func (k Key) String() string { return hex.EncodeToString(k[:]) }

// MarshalText writes the key in hexadecimal.
func (k Key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }
