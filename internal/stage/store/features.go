package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Parts selects what to read of a photo's features.
type Parts uint8

// The parts. Sizes and ToStored are always read.
const (
	Frames Parts = 1 << iota
	Descriptors
	Thumbnail
	Everything = Frames | Descriptors | Thumbnail
)

const (
	uprightFrames = iota
	uprightDescriptors
	orientedFrames
	orientedDescriptors
	thumbnailSection
	sectionCount
)

var (
	featureMagic = [8]byte{'t', 'p', 'f', 'e', 'a', 't', 0, formatVersion}
	sectionParts = [sectionCount]Parts{Frames, Descriptors, Descriptors, Descriptors, Thumbnail}
	byteOrder    = binary.LittleEndian
)

// featureHeader starts a file. Its checksum follows, then the sections.
type featureHeader struct {
	Magic              [8]byte
	Width, Height, Dim uint32
	ToStored           [6]float64
	Sections           [sectionCount]struct{ Length, Checksum uint32 }
}

func (s *Store) featurePath(key Key) string {
	name := key.String()
	return filepath.Join(s.dir, featuresFolder, name[:2], name)
}

// PutFeatures stores the features of a photo.
func (s *Store) PutFeatures(key Key, f *result.Features) error {
	var sections [sectionCount][]byte
	sections[uprightFrames] = encodeFrames(f.Upright.Frames)
	sections[uprightDescriptors] = reinterpret[byte](f.Upright.Descriptors.Data)
	if f.Oriented != nil {
		sections[orientedFrames] = encodeFrames(f.Oriented.Frames)
		sections[orientedDescriptors] = reinterpret[byte](f.Oriented.Descriptors.Data)
	}
	sections[thumbnailSection] = f.Thumbnail
	header := featureHeader{
		Magic: featureMagic, ToStored: f.ToStored,
		Width: uint32(f.Upright.Width), Height: uint32(f.Upright.Height), Dim: uint32(f.Upright.Descriptors.Dim),
	}
	for i, section := range sections {
		header.Sections[i].Length, header.Sections[i].Checksum = uint32(len(section)), checksum(section)
	}
	head, err := binary.Append(nil, byteOrder, header)
	if err != nil {
		return err
	}
	head = byteOrder.AppendUint32(head, checksum(head))

	path := s.featurePath(key)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		for _, data := range append([][]byte{head}, sections[:]...) {
			if _, err := w.Write(data); err != nil {
				return err
			}
		}
		return nil
	})
}

// Features reads some parts of the features of a photo.
func (s *Store) Features(key Key, parts Parts) (*result.Features, error) {
	path := s.featurePath(key)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", path, ErrMissing)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	features, err := readFeatures(file, info.Size(), parts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return features, nil
}

func readFeatures(file io.ReaderAt, size int64, parts Parts) (*result.Features, error) {
	var header featureHeader
	head := make([]byte, binary.Size(header)+4)
	if size < int64(len(head)) {
		return nil, ErrMissing
	}
	if _, err := file.ReadAt(head, 0); err != nil {
		return nil, err
	}
	n, err := binary.Decode(head, byteOrder, &header)
	if err != nil || !bytes.HasPrefix(head, featureMagic[:]) || checksum(head[:n]) != byteOrder.Uint32(head[n:]) {
		return nil, ErrMissing
	}

	var sections [sectionCount][]byte
	offset := int64(len(head))
	for i, section := range header.Sections {
		start := offset
		if offset += int64(section.Length); offset > size {
			return nil, ErrMissing
		}
		if parts&sectionParts[i] == 0 || section.Length == 0 {
			continue
		}
		sections[i] = make([]byte, section.Length)
		if _, err := file.ReadAt(sections[i], start); err != nil {
			return nil, err
		}
		if checksum(sections[i]) != section.Checksum {
			return nil, ErrMissing
		}
	}

	set := func(frames, descriptors []byte) *feature.Set {
		return &feature.Set{
			Width: int(header.Width), Height: int(header.Height), Frames: decodeFrames(frames),
			Descriptors: feature.Descriptors{Dim: int(header.Dim), Data: reinterpret[int8](descriptors)},
		}
	}
	features := &result.Features{
		Upright:  set(sections[uprightFrames], sections[uprightDescriptors]),
		ToStored: header.ToStored, Thumbnail: sections[thumbnailSection],
	}
	if sections[orientedFrames] != nil {
		features.Oriented = set(sections[orientedFrames], sections[orientedDescriptors])
	}
	return features, nil
}

const frameBytes = 6 * 4

func encodeFrames(frames []feature.Frame) []byte {
	data := make([]byte, 0, len(frames)*frameBytes)
	for _, f := range frames {
		for _, v := range [...]float32{f.X, f.Y, f.A[0], f.A[1], f.A[2], f.A[3]} {
			data = byteOrder.AppendUint32(data, math.Float32bits(v))
		}
	}
	return data
}

func decodeFrames(data []byte) []feature.Frame {
	frames := make([]feature.Frame, len(data)/frameBytes)
	for i := range frames {
		row := data[i*frameBytes:][:frameBytes]
		at := func(j int) float32 { return math.Float32frombits(byteOrder.Uint32(row[4*j:])) }
		frames[i] = feature.Frame{X: at(0), Y: at(1), A: [4]float32{at(2), at(3), at(4), at(5)}}
	}
	return frames
}

// reinterpret spares a copy of the descriptors, which are most of a file.
func reinterpret[To, From int8 | byte](values []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(values))), len(values))
}
