package eval

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
)

// The types of the object header messages that lead to an array's values.
const (
	datatypeMessage     = 0x03
	layoutMessage       = 0x08
	continuationMessage = 0x10
	symbolTableMessage  = 0x11
)

// readArrays returns the arrays of floats in the root group of an HDF5 file.
// It knows only what h5py and PyTables write by default for small arrays: the
// first version of the format, little-endian, without chunks. The maintained Go
// binding needs the C library, which every build would then have to link for the
// sake of three small matrices a photo.
func readArrays(path string) (map[string][]float64, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	arrays := hdf5(data).arrays()
	if len(arrays) == 0 {
		return nil, fmt.Errorf("%s is not an HDF5 file of plain arrays, and other kinds are not supported; write it again with h5py's defaults", path)
	}
	return arrays, nil
}

// An hdf5 is a file or a part of one. Reading past its end gives nothing, or zero.
type hdf5 []byte

func (h hdf5) part(offset, length uint64) hdf5 {
	if size := uint64(len(h)); offset > size || length > size-offset {
		return nil
	}
	return h[offset : offset+length]
}

func (h hdf5) number(offset, length uint64) uint64 {
	var padded [8]byte
	copy(padded[:], h.part(offset, length))
	return binary.LittleEndian.Uint64(padded[:])
}

func (h hdf5) arrays() map[string][]float64 {
	const rootObject, entryBytes = 64, 40
	if string(h.part(0, 9)) != "\x89HDF\r\n\x1a\n\x00" || string(h.part(13, 2)) != "\x08\x08" {
		return nil
	}
	table := h.messages(h.number(rootObject, 8))[symbolTableMessage]
	tree, heap := table.number(0, 8), table.number(8, 8)
	// A tree of level 0 holds up to 256 names, which is plenty.
	if string(h.part(tree, 6)) != "TREE\x00\x00" {
		return nil
	}
	names := h.part(h.number(heap+24, 8), h.number(heap+8, 8))
	arrays := map[string][]float64{}
	for child := range min(h.number(tree+6, 2), 32) {
		node := h.number(tree+32+16*child, 8)
		for i := range min(h.number(node+6, 2), 64) {
			entry := h.part(node+8+entryBytes*i, entryBytes)
			name, _, _ := bytes.Cut(names[min(entry.number(0, 8), uint64(len(names))):], []byte{0})
			if values := h.floats(h.messages(entry.number(8, 8))); values != nil {
				arrays[string(name)] = values
			}
		}
	}
	return arrays
}

// messages returns the contents of an object's header messages, by type.
func (h hdf5) messages(object uint64) map[uint64]hdf5 {
	found := map[uint64]hdf5{}
	blocks := []hdf5{h.part(object+16, h.number(object+8, 4))}
	for left := h.number(object+2, 2); left > 0 && len(blocks) > 0; left-- {
		block := blocks[0]
		kind, content := block.number(0, 2), block.part(8, block.number(2, 2))
		if kind == continuationMessage {
			blocks = append(blocks, h.part(content.number(0, 8), content.number(8, 8)))
		}
		found[kind] = content
		if blocks[0] = block[min(len(block), 8+len(content)):]; len(blocks[0]) < 8 {
			blocks = blocks[1:]
		}
	}
	return found
}

func (h hdf5) floats(messages map[uint64]hdf5) []float64 {
	const littleEndianFloat, contiguous = 0x0001, "\x03\x01"
	datatype, layout := messages[datatypeMessage], messages[layoutMessage]
	size := datatype.number(4, 4)
	if datatype.number(0, 2)&0x010f != littleEndianFloat || size != 4 && size != 8 || string(layout.part(0, 2)) != contiguous {
		return nil
	}
	var values []float64
	for data := h.part(layout.number(2, 8), layout.number(10, 8)); uint64(len(data)) >= size; data = data[size:] {
		if bits := data.number(0, size); size == 8 {
			values = append(values, math.Float64frombits(bits))
		} else {
			values = append(values, float64(math.Float32frombits(uint32(bits))))
		}
	}
	return values
}
