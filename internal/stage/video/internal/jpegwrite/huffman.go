package jpegwrite

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A symbol is a run of zeros in its high four bits and the size of the next
// value in its low four, or one of these.
const endOfBlock, sixteenZeros = 0x00, 0xf0

// The code lengths are those of Annex K for luminance.
var (
	dcTable = newTable([16]byte{0, 1, 5, 1, 1, 1, 1, 1, 1}, []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11})
	acTable = newTable([16]byte{0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125}, acSymbols())
)

// acSymbols lists those with short codes, then all others.
func acSymbols() []byte {
	symbols := []byte{
		0x01, 0x02, 0x03, endOfBlock, 0x04, 0x11, 0x05, 0x12, 0x21, 0x31, 0x41, 0x06, 0x13, 0x51, 0x61, 0x07, 0x22, 0x71, 0x14,
		0x32, 0x81, 0x91, 0xa1, 0x08, 0x23, 0x42, 0xb1, 0xc1, 0x15, 0x52, 0xd1, sixteenZeros, 0x24, 0x33, 0x62, 0x72, 0x82,
	}
	for symbol := range 256 {
		if size := symbol & 15; size >= 1 && size <= 10 && !slices.Contains(symbols, byte(symbol)) {
			symbols = append(symbols, byte(symbol))
		}
	}
	return symbols
}

type table struct {
	// definition is the table as the file holds it.
	definition []byte
	codes      [256]struct{ bits, length uint32 }
}

func newTable(counts [16]byte, symbols []byte) *table {
	t := &table{definition: append(counts[:], symbols...)}
	code := uint32(0)
	for i, count := range counts {
		for _, symbol := range symbols[:count] {
			t.codes[symbol].bits, t.codes[symbol].length = code, uint32(i+1)
			code++
		}
		code, symbols = code<<1, symbols[count:]
	}
	return t
}

// code returns the bits of a value that follows a run of zeros.
func (t *table) code(run int, value int32) (word uint64, length uint32) {
	sign := value >> 31
	size := uint32(bits.Len32(uint32(value ^ sign - sign)))
	c := &t.codes[uint8(uint32(run)<<4|size)]
	return uint64(c.bits<<(size&15) | uint32(value+sign)&(1<<(size&15)-1)), c.length + size
}

// bitWriter holds back fewer than 32 bits, the lowest of pending.
type bitWriter struct {
	data    []byte
	pending uint64
	count   uint32
}

func (w *bitWriter) writeBlock(coefficients *[64]int32, nonzero uint64) {
	w.write(dcTable.code(0, coefficients[0]))
	// The loop is write again, on copies that stay in registers.
	last, ac, pending, count := 0, acTable, w.pending, w.count
	for nonzero &^= 1; nonzero != 0; {
		i := min(bits.TrailingZeros64(nonzero), last+16) // A longer run starts with sixteenZeros.
		word, length := ac.code(i-last-1, coefficients[i&63])
		last, nonzero = i, nonzero&^(1<<(i&63))
		pending = pending<<(length&63) | word
		if count += length; count >= 32 {
			count -= 32
			w.writeWord(uint32(pending >> (count & 63)))
		}
	}
	w.pending, w.count = pending, count
	if last < 63 {
		w.write(acTable.code(endOfBlock>>4, 0))
	}
}

func (w *bitWriter) write(word uint64, length uint32) {
	w.pending = w.pending<<(length&63) | word
	if w.count += length; w.count >= 32 {
		w.count -= 32
		w.writeWord(uint32(w.pending >> w.count))
	}
}

func (w *bitWriter) writeWord(word uint32) {
	if hasFF := (^word-0x01010101)&word&0x80808080 != 0; !hasFF {
		w.data = binary.BigEndian.AppendUint32(w.data, word)
		return
	}
	for shift := 24; shift >= 0; shift -= 8 {
		w.writeByte(byte(word >> shift))
	}
}

// writeByte keeps 0xff from being read as a marker.
func (w *bitWriter) writeByte(b byte) {
	if w.data = append(w.data, b); b == 0xff {
		w.data = append(w.data, 0)
	}
}

// finish fills the last byte with ones.
func (w *bitWriter) finish() []byte {
	for w.write(0x7f, 7); w.count >= 8; w.count -= 8 {
		w.writeByte(byte(w.pending >> (w.count - 8)))
	}
	return w.data
}
