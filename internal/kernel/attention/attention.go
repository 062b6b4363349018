// Package attention computes LightGlue's multi-head attention in 16-bit
// integers, which multiply twice as fast as float32. Eight bits would round the
// many small weights of a row to nothing, and they can outweigh its largest.
//
// It takes a few queries at a time, so the scores never leave the cache.
package attention

//go:generate go run ./gen -out kernels_amd64.s -stubs stubs_amd64.go -pkg attention

import (
	"math"
	"slices"
)

// The shape of a query, key or value: Width numbers, head after head.
const (
	Heads     = 4
	HeadWidth = 64
	Width     = Heads * HeadWidth
)

const (
	tileRows, tileColumns = 6, 64 // of one call of product
	blockRows             = 4 * tileRows

	// These bounds keep the sums of products within 32 bits: over HeadWidth
	// numbers for scores, and over keysAtOnce weights for values.
	keyLimit   = 4095
	valueLimit = 511
	weightBits = 14
	keysAtOnce = 256
)

// Workspace holds the buffers of Attend. Its zero value is ready for use.
type Workspace struct {
	queries, keys, values    []int16
	packedKeys, packedValues []int16
	scores                   []float32
	weights                  []int16
	sums                     [blockRows * HeadWidth]float32
}

// Attend sets each head of dst to softmax(q·kᵀ/√HeadWidth)·v. Its arguments are
// rows of Width finite numbers, and there must be a key.
func (w *Workspace) Attend(dst, queries, keys, values []float32) {
	k := active()
	rows, count := len(queries)/Width, len(keys)/Width
	padded := roundUp(count, tileColumns)
	queryStep := k.toIntegers(&w.queries, queries, roundUp(rows, blockRows), keyLimit, HeadWidth)
	keyStep := k.toIntegers(&w.keys, keys, padded, keyLimit, HeadWidth)
	valueStep := k.toIntegers(&w.values, values, padded, valueLimit, 1)
	w.scores, w.weights = resize(w.scores, blockRows*padded), resize(w.weights, blockRows*padded)

	for head := 0; head < Width; head += HeadWidth {
		w.pack(head, padded)
		scale := queryStep[head] * keyStep[head] * float32(math.Log2E/math.Sqrt(HeadWidth))
		for first := 0; first < rows; first += blockRows {
			w.score(k, w.queries[first*Width+head:], padded)
			var totals [blockRows]int32
			for row := range totals {
				scores := w.scores[row*padded:][:padded]
				for i := count; i < padded; i++ {
					scores[i] = -math.MaxFloat32
				}
				totals[row] = k.weigh(w.weights[row*padded:][:padded], scores, scale)
			}
			w.mix(k, padded)
			for row := range min(blockRows, rows-first) {
				out, share := dst[(first+row)*Width+head:][:HeadWidth], 1/float32(totals[row])
				steps := valueStep[head:][:HeadWidth]
				for i, sum := range w.sums[row*HeadWidth:][:HeadWidth] {
					out[i] = sum * share * steps[i]
				}
			}
		}
	}
}

// toIntegers rounds src into that many rows of dst, so that each group of
// columns reaches the limit. It returns the size of one unit in each column.
func (k *kernels) toIntegers(dst *[]int16, src []float32, rows int, limit float32, group int) (step [Width]float32) {
	var peaks, scales [Width]float32
	k.peaks(&peaks, src)
	for first := 0; first < Width; first += group {
		peak := max(slices.Max(peaks[first:first+group]), 1e-6)
		for i := first; i < first+group; i++ {
			scales[i], step[i] = limit/peak, peak/limit
		}
	}
	*dst = resize(*dst, rows*Width)
	k.round(*dst, src, &scales)
	clear((*dst)[len(src):])
	return step
}

// pack lays out one head's keys and values as the right-hand sides of product.
func (w *Workspace) pack(head, count int) {
	w.packedKeys, w.packedValues = resize(w.packedKeys, count*HeadWidth), resize(w.packedValues, count*HeadWidth)
	for i := range count {
		key := (*[HeadWidth]int16)(w.keys[i*Width+head:])
		panel := (*[tileColumns * HeadWidth]int16)(w.packedKeys[i/tileColumns*tileColumns*HeadWidth:])
		for c, at := 0, 2*(i%tileColumns); c < HeadWidth; c, at = c+2, at+2*tileColumns {
			*(*[2]int16)(panel[at:]) = [2]int16(key[c:])
		}
	}
	for i := 0; i < count; i += 2 {
		even, odd := (*[HeadWidth]int16)(w.values[i*Width+head:]), (*[HeadWidth]int16)(w.values[(i+1)*Width+head:])
		both := (*[2 * HeadWidth]int16)(w.packedValues[i*HeadWidth:])
		for c := range HeadWidth {
			both[2*c], both[2*c+1] = even[c], odd[c]
		}
	}
}

func (w *Workspace) score(k *kernels, queries []int16, count int) {
	for key := 0; key < count; key += tileColumns {
		for row := 0; row < blockRows; row += tileRows {
			k.product(w.scores[row*count+key:], count, queries[row*Width:], Width,
				w.packedKeys[key*HeadWidth:][:tileColumns*HeadWidth], false)
		}
	}
}

func (w *Workspace) mix(k *kernels, count int) {
	for key := 0; key < count; key += keysAtOnce {
		values := w.packedValues[key*HeadWidth : min(key+keysAtOnce, count)*HeadWidth]
		for row := 0; row < blockRows; row += tileRows {
			k.product(w.sums[row*HeadWidth:], HeadWidth, w.weights[row*count+key:], count, values, key > 0)
		}
	}
}

func roundUp(n, step int) int { return (n + step - 1) / step * step }

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
