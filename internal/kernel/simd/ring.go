package simd

import "unsafe"

const lineFloats = 16 // in one cache line

// Ring holds the latest rows of a plane. Its zero value is ready for Reset.
type Ring struct {
	storage []float32
	// rows lists every row twice, so that a run of rows never wraps.
	rows [][]float32
	mask int
}

// Reset makes room for at least count rows of the given width. Their contents
// are undefined.
func (r *Ring) Reset(count, width int) {
	size := 1
	for size < count {
		size *= 2
	}
	// An odd number of cache lines spreads a column over all the cache's sets.
	stride := ((width+lineFloats-1)/lineFloats | 1) * lineFloats
	if need := size*stride + lineFloats; len(r.storage) < need {
		r.storage = make([]float32, need)
	}
	aligned := r.storage[-uintptr(unsafe.Pointer(&r.storage[0]))/4%lineFloats:]
	r.rows, r.mask = r.rows[:0], size-1
	for i := range 2 * size {
		start := (i & r.mask) * stride
		r.rows = append(r.rows, aligned[start:start+width:start+width])
	}
}

// Row returns the storage of row y, which may be negative.
func (r *Ring) Row(y int) []float32 { return r.rows[y&r.mask] }

// Run returns count rows from y on.
func (r *Ring) Run(y, count int) [][]float32 { return r.rows[y&r.mask:][:count] }

// Prefetch starts loading a row that will be needed soon. The processor does not
// foresee the jump from one row of a strip to the next.
func Prefetch[T uint8 | float32](row []T) {
	if len(row) > 0 {
		forLength(len(row)).prefetch((*byte)(unsafe.Pointer(&row[0])), len(row)*int(unsafe.Sizeof(row[0])))
	}
}
