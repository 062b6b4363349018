package nearest

import (
	"slices"
	"unsafe"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Vectors within these limits are small. VPMADDUBSW cannot saturate on them, as
// 2·(2·90)·90 < 2¹⁵, and half a squared distance fits in 16 bits.
const (
	smallValue = 90
	smallNorm  = 32766
)

// operand is one set in the order that a kernel reads it: a panel for each
// tile, holding a bias for each vector and then, step by step, a group of
// dimensions of each vector.
type operand struct {
	norms, sums []int32
	packed      []byte
	panelBytes  int
	padded      []int8
}

func (o *operand) panel(i int) *byte { return &o.packed[i*o.panelBytes] }

// measure takes the norms of d.
func (o *operand) measure(d feature.Descriptors) {
	o.norms, o.padded = resized(o.norms, d.Len()), resized(o.padded, d.Dim)
	clear(o.padded)
	squaredToEach(o.norms, o.padded, d.Data, d.Dim)
}

// sum takes the sums of d, from its norms and its distances to a vector of ones.
func (o *operand) sum(d feature.Descriptors) {
	o.sums, o.padded = resized(o.sums, d.Len()), resized(o.padded, d.Dim)
	for i := range o.padded {
		o.padded[i] = 1
	}
	squaredToEach(o.sums, o.padded, d.Data, d.Dim)
	for i, norm := range o.norms {
		o.sums[i] = (norm + int32(d.Dim) - o.sums[i]) / 2
	}
}

func (o *operand) small(d feature.Descriptors) bool {
	var outside int32
	for _, v := range d.Data {
		outside |= (smallValue - int32(v)) | (smallValue + int32(v))
	}
	return outside >= 0 && slices.Max(o.norms) <= smallNorm
}

// pack lays out d in panels of width vectors, in lanes of type T. For each
// vector, fill gets the vector padded to whole steps and its first lane; its
// further lanes follow at intervals of width. The last vector fills the last
// panel.
func pack[T uint16 | uint32](o *operand, k *kernel, d feature.Descriptors, width int, fill func(lanes []T, i int, v []int8)) {
	n, steps := d.Len(), k.steps(d.Dim)
	panelLanes := (1 + steps) * width
	o.panelBytes = panelLanes * int(unsafe.Sizeof(T(0)))
	panels := roundUp(n, width) / width
	o.packed = aligned(o.packed, panels*o.panelBytes)
	lanes := unsafe.Slice((*T)(unsafe.Pointer(&o.packed[0])), panels*panelLanes)
	o.padded = resized(o.padded, steps*k.perStep)
	clear(o.padded)
	for p := range panels {
		for lane := range width {
			i := min(p*width+lane, n-1)
			copy(o.padded, d.Row(i))
			fill(lanes[p*panelLanes+lane:], i, o.padded)
		}
	}
}

// packRows stores offset - a in 32-bit lanes, ready to be broadcast.
func (o *operand) packRows(k *kernel, d feature.Descriptors) {
	width := k.rows
	pack(o, k, d, width, func(lanes []uint32, i int, v []int8) {
		bias := uint32((o.norms[i] + 1) / 2)
		lanes[0] = bias
		switch {
		case k.words:
			for s := range len(v) / 2 {
				lanes[(s+1)*width] = wordPair(-int16(v[2*s]), -int16(v[2*s+1]))
			}
		case k.narrow:
			const twice = 0x10001
			lanes[0] = bias & 0xffff * twice
			at := width
			for _, four := range view[uint32](v) {
				four = subtractBytes(k.offset, four)
				lanes[at], lanes[at+width] = four&0xffff*twice, four>>16*twice
				at += 2 * width
			}
		default:
			for s, four := range view[uint32](v) {
				lanes[(s+1)*width] = subtractBytes(k.offset, four)
			}
		}
	})
}

func (o *operand) packColumns(k *kernel, d feature.Descriptors) {
	o.sum(d)
	width := k.columns
	bias := func(i int) int32 { return (o.norms[i]+1)/2 - k.offset*o.sums[i] }
	switch {
	case k.words:
		pack(o, k, d, width, func(lanes []uint32, i int, v []int8) {
			lanes[0] = uint32(bias(i))
			for s := range len(v) / 2 {
				lanes[(s+1)*width] = wordPair(int16(v[2*s]), int16(v[2*s+1]))
			}
		})
	case k.narrow:
		pack(o, k, d, width, func(lanes []uint16, i int, v []int8) { scatter(lanes, width, bias(i), v) })
	default:
		pack(o, k, d, width, func(lanes []uint32, i int, v []int8) { scatter(lanes, width, bias(i), v) })
	}
}

func scatter[T uint16 | uint32](lanes []T, width int, bias int32, v []int8) {
	lanes[0] = T(bias)
	at := width
	for _, group := range view[T](v) {
		lanes[at] = group
		at += width
	}
}

func wordPair(low, high int16) uint32 { return uint32(uint16(low)) | uint32(high)<<16 }

// subtractBytes subtracts each byte of four from offset, modulo 256.
func subtractBytes(offset int32, four uint32) uint32 {
	const signs = 0x80808080
	from := uint32(uint8(offset)) * 0x01010101
	return ((from | signs) - four&^signs) ^ (from^^four)&signs
}

func view[T uint16 | uint32](v []int8) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(&v[0])), len(v)/int(unsafe.Sizeof(T(0))))
}

// aligned returns n bytes that start on a cache line, reusing buffer, an
// earlier result, if it can.
func aligned(buffer []byte, n int) []byte {
	const line = 64
	if cap(buffer) < n {
		buffer = make([]byte, n+n/8+line)
		buffer = buffer[-uintptr(unsafe.Pointer(&buffer[0]))%line:]
	}
	return buffer[:n]
}
