package photo

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strings"
)

var bigEndian, littleEndian = binary.BigEndian, binary.LittleEndian

// directory is a table of tags in a TIFF structure, which EXIF is too. Whatever
// is absent or damaged in it reads as zero.
//
// It stands in for an EXIF library because a sensor's size needs Canon's
// fractions unreduced, because one damaged tag must not cost the others, and
// because the same tables lay out the TIFF files that x/image cannot decode.
type directory struct {
	data  *io.SectionReader
	order binary.ByteOrder
	// word is the size of offsets and counts: 4, or 8 in BigTIFF.
	word    int64
	entries []byte
}

// Types of values.
const (
	typeByte           = 1
	typeASCII          = 2
	typeShort          = 3
	typeLong           = 4
	typeRational       = 5
	typeSignedByte     = 6
	typeUndefined      = 7
	typeSignedShort    = 8
	typeSignedLong     = 9
	typeSignedRational = 10
	typeFloat          = 11
	typeDouble         = 12
	typeDirectory      = 13
	typeLong8          = 16
	typeDirectory8     = 18
	typeUTF8           = 129
)

var typeSizes = map[int]int64{
	typeByte: 1, typeASCII: 1, typeSignedByte: 1, typeUndefined: 1, typeUTF8: 1,
	typeShort: 2, typeSignedShort: 2,
	typeLong: 4, typeSignedLong: 4, typeFloat: 4, typeDirectory: 4,
	typeRational: 8, typeSignedRational: 8, typeDouble: 8, typeLong8: 8, typeDirectory8: 8,
}

func firstDirectory(data *io.SectionReader) (directory, error) {
	const bigTIFF = 43
	head, err := readAt(data, 0, 16)
	if err != nil {
		return directory{}, err
	}
	d := directory{data: data, word: 4}
	switch string(head[:2]) {
	case "II":
		d.order = littleEndian
	case "MM":
		d.order = bigEndian
	default:
		return d, errors.New("no TIFF header")
	}
	if d.order.Uint16(head[2:]) == bigTIFF {
		d.word = 8
	}
	return d.at(d.unsigned(head[d.word:][:d.word]))
}

// unsigned decodes a number of 1, 2, 4 or 8 bytes.
func (d directory) unsigned(b []byte) int64 {
	switch len(b) {
	case 1:
		return int64(b[0])
	case 2:
		return int64(d.order.Uint16(b))
	case 4:
		return int64(d.order.Uint32(b))
	}
	return int64(min(d.order.Uint64(b), 1<<56)) // Past any file, and safe to multiply by a size.
}

func (d directory) entrySize() int64 { return 4 + 2*d.word }

func (d directory) at(offset int64) (directory, error) {
	d.entries = nil
	countSize := int64(2)
	if d.word == 8 {
		countSize = 8
	}
	count, err := readAt(d.data, offset, countSize)
	if err == nil {
		d.entries, err = readAt(d.data, offset+countSize, d.entrySize()*min(d.unsigned(count), math.MaxUint16))
	}
	return d, err
}

// child returns the directory that a tag points to.
func (d directory) child(tag uint16) directory {
	if offsets := d.integers(tag, 1); len(offsets) > 0 && offsets[0] > 0 {
		child, _ := d.at(offsets[0]) // A damaged one is empty.
		return child
	}
	return directory{}
}

// values returns the type of a tag and the bytes of at most limit of its values.
func (d directory) values(tag uint16, limit int64) (kind int, value []byte) {
	for entry := d.entries; len(entry) > 0; entry = entry[d.entrySize():] {
		kind = int(d.order.Uint16(entry[2:]))
		if d.order.Uint16(entry) != tag || typeSizes[kind] == 0 {
			continue
		}
		count, place := d.unsigned(entry[4:][:d.word]), entry[4+d.word:][:d.word]
		size := typeSizes[kind] * min(count, limit)
		if typeSizes[kind]*count <= d.word {
			return kind, place[:size]
		}
		value, _ = readAt(d.data, d.unsigned(place), size)
		return kind, value
	}
	return 0, nil
}

func (d directory) has(tag uint16) bool {
	_, value := d.values(tag, 1)
	return len(value) > 0
}

func (d directory) text(tag uint16) string {
	const longest = 256
	_, value := d.values(tag, longest)
	value, _, _ = bytes.Cut(value, []byte{0})
	return strings.TrimSpace(strings.ToValidUTF8(string(value), "?"))
}

// integers returns at most limit values of a tag that holds offsets or counts.
func (d directory) integers(tag uint16, limit int64) (numbers []int64) {
	kind, value := d.values(tag, limit)
	for size := typeSizes[kind]; len(value) > 0; value = value[size:] {
		numbers = append(numbers, d.unsigned(value[:size]))
	}
	return numbers
}

// fraction returns value i of a tag as it is stored, or 0/0.
func (d directory) fraction(tag uint16, i int) (numerator, denominator float64) {
	kind, value := d.values(tag, int64(i+1))
	size := int(typeSizes[kind])
	if size == 0 || len(value) < (i+1)*size {
		return 0, 0
	}
	value = value[i*size:]
	switch kind {
	case typeASCII, typeUTF8:
		return 0, 0
	case typeRational:
		return float64(d.order.Uint32(value)), float64(d.order.Uint32(value[4:]))
	case typeSignedRational:
		return float64(int32(d.order.Uint32(value))), float64(int32(d.order.Uint32(value[4:])))
	case typeFloat:
		return float64(math.Float32frombits(d.order.Uint32(value))), 1
	case typeDouble:
		return math.Float64frombits(d.order.Uint64(value)), 1
	}
	return float64(d.unsigned(value)), 1
}

// numberAt returns value i of a tag, and whether that is a usable number.
func (d directory) numberAt(tag uint16, i int) (float64, bool) {
	numerator, denominator := d.fraction(tag, i)
	if v := numerator / denominator; math.Abs(v) <= math.MaxUint32 {
		return v, true
	}
	return 0, false
}

func (d directory) number(tag uint16) float64 {
	v, _ := d.numberAt(tag, 0)
	return v
}
