package jpeg

import (
	"bytes"
	"encoding/binary"
	"image"
	stdjpeg "image/jpeg"
	"sync"
)

// lookupBits covers all but the rarest codes with a table that fits the L1 cache.
const lookupBits = 11

// code is a decoded Huffman code. The zero value is an invalid one.
type code struct {
	// length counts its bits, and total those of the value after it too.
	total, length uint8
	// run and size are the two halves of its symbol.
	run, size uint8
}

type huffman struct {
	short [1 << lookupBits]code
	// For each length: the first 16-bit prefix beyond its codes, and what to add
	// to a code to index symbols.
	limits  [17]uint32
	offsets [17]int
	symbols []byte
}

func newCode(length int, symbol byte) code {
	return code{total: uint8(length) + symbol&15, length: uint8(length), run: symbol >> 4, size: symbol & 15}
}

func readHuffmanTables(tables *[2][4]*huffman, body []byte) error {
	for len(body) >= 17 {
		class, index, counts := body[0]>>4, body[0]&15, body[1:17]
		h := &huffman{symbols: body[17:]}
		next, used := 0, 0
		for i, count := range counts {
			length := i + 1
			if class > 1 || index > 3 || next+int(count) > 1<<length || used+int(count) > len(h.symbols) {
				return malformed("Huffman table")
			}
			h.offsets[length] = used - next
			for range count {
				if spare := lookupBits - length; spare >= 0 {
					for rest := range 1 << spare {
						h.short[next<<spare|rest] = newCode(length, h.symbols[used])
					}
				}
				next, used = next+1, used+1
			}
			h.limits[length] = uint32(next) << (16 - length)
			next *= 2
		}
		tables[class][index], body = h, h.symbols[used:]
	}
	return nil
}

// long decodes a code that the lookup table lacks.
func (h *huffman) long(bits uint64) code {
	prefix := uint32(bits >> 48)
	for length := lookupBits + 1; length <= 16; length++ {
		if prefix < h.limits[length] {
			return newCode(length, h.symbols[h.offsets[length]+int(prefix>>(16-length))])
		}
	}
	return code{}
}

// standardTables are those of annex K, which frames cut from Motion JPEG leave
// out. The standard library's encoder writes them into every file.
var standardTables = sync.OnceValue(func() [2][4]*huffman {
	var file bytes.Buffer
	_ = stdjpeg.Encode(&file, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil) // A buffer cannot fail.
	d := newDecoder(&file, 0, 1<<10)
	if d.readToFrame() == nil {
		_, _, _ = d.readTables()
	}
	return d.huffmanTables
})

// padding is the number of zeros after the data of a bitReader.
const padding = 8

// bitReader reads unstuffed coded data, and zeros after its end.
type bitReader struct {
	data []byte
	// next is the first byte that is not wholly in bits.
	next int
	// bits holds count valid ones at its top.
	bits  uint64
	count uint
	// invalid is set by a code that no table has.
	invalid bool
}

// fill leaves at least 56 valid bits, without a branch to mispredict.
func (r *bitReader) fill() {
	r.bits |= binary.BigEndian.Uint64(r.data[min(r.next, len(r.data)-padding):]) >> (r.count & 63)
	r.next += int(63-r.count) >> 3
	r.count |= 56
}

func (r *bitReader) overrun() bool { return 8*r.next-int(r.count) > 8*(len(r.data)-padding) }

func (r *bitReader) take(n uint8) int {
	if r.count < uint(n) {
		r.fill()
	}
	v := int(r.bits >> 1 >> ((63 - n) & 63))
	r.bits, r.count = r.bits<<(n&63), r.count-uint(n)
	return v
}

// decode reads a code and the value after it.
func (r *bitReader) decode(h *huffman) (code, int32) {
	r.fill()
	c := h.short[r.bits>>(64-lookupBits)]
	if c.total == 0 {
		c = h.long(r.bits)
		r.invalid = r.invalid || c.total == 0
	}
	v := signed(r.bits<<(c.length&63), c.size)
	r.bits, r.count = r.bits<<(c.total&63), r.count-uint(c.total)
	return c, v
}

// signed returns the value in the top size bits. One that starts with 0 is
// negative, and complemented.
func signed(bits uint64, size uint8) int32 {
	negative := ^int64(bits) >> 63
	magnitude := int64((bits ^ uint64(negative)) >> 1 >> ((63 - size) & 63))
	return int32((magnitude ^ negative) - negative)
}
