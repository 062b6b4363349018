package simd

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// Unbeaten finds the pixels of a row that could be a local maximum of some
// blend of the planes a and b: none of their eight neighbours beats them in
// both. A tie goes to the pixel that comes first in the plane. Only pixels whose
// gate is above the threshold count.
//
// Each plane is three consecutive rows with one more value at each end than the
// gate has. The result is indices into the gate, in order, stored in dst, which
// must be as long as the gate.
func Unbeaten(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) []int32 {
	n := len(gate)
	whole := n &^ (block - 1)
	for j := range a {
		_, _ = a[j][:n+2], b[j][:n+2]
	}
	dst = dst[:forLength(whole).unbeaten(dst[:whole], a, b, gate, threshold)]
	for i := whole; i < n; i++ {
		if gate[i] > threshold && isUnbeaten(a, b, i) {
			dst = append(dst, int32(i))
		}
	}
	return dst
}

func unbeatenGo(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) int {
	count := 0
	for i, g := range gate[:len(dst)] {
		if g > threshold && isUnbeaten(a, b, i) {
			dst[count] = int32(i)
			count++
		}
	}
	return count
}

func isUnbeaten(a, b *[3][]float32, i int) bool {
	u, v := a[1][i+1], b[1][i+1]
	for _, j := range [...]int{1, 0, 2} {
		for x := i; x < i+3; x++ {
			earlier := j == 0 || (j == 1 && x == i)
			if p, q := a[j][x], b[j][x]; p >= u && q >= v && (earlier || (p > u && q > v)) {
				return false
			}
		}
	}
	return true
}

// WindowLoad is the number of values that LeadingBlends needs in each row.
const WindowLoad = 8

// LeadingBlends returns the range of s, within -1 to 2, for which the centre of
// a square window is a maximum of (1-s)·a + s·b. If from ≥ to there is none.
// The window has an odd side below WindowLoad, and starts at column x of the rows.
func LeadingBlends(a, b [][]float32, x int) (from, to float32) {
	b = b[:len(a)]
	for j := range a {
		_, _ = a[j][x:x+WindowLoad], b[j][x:x+WindowLoad]
	}
	reach := len(a) / 2
	return byPath[cpu.Active()].leadingBlends(a, b, x, a[reach][x+reach], b[reach][x+reach])
}

func leadingBlendsGo(a, b [][]float32, x int, centreA, centreB float32) (from, to float32) {
	from, to = -1, 2
	for j := 0; j < len(a) && from < to; j++ {
		for i := x; i < x+len(a); i++ {
			lead := centreA - a[j][i]
			fall := lead - (centreB - b[j][i])
			// A pixel that ties in both planes gives NaN, and limits nothing.
			if crossing := lead / fall; fall < 0 && crossing > from {
				from = crossing
			} else if fall >= 0 && crossing < to {
				to = crossing
			}
		}
	}
	return from, to
}

// Extrema finds the pixels of a row that are above the threshold and no lower
// than their 26 neighbours, or below minus the threshold and no higher. The
// threshold must not be negative.
//
// The rows are three consecutive ones of each of three planes, with one more
// value at each end than dst has; rows[4] is the one searched. The result is
// indices that count from its second value, in order, stored in dst.
func Extrema(dst []int32, rows *[9][]float32, threshold float32) []int32 {
	n := len(dst)
	whole := n &^ (block - 1)
	for _, row := range rows {
		_ = row[:n+2]
	}
	dst = dst[:forLength(whole).extrema(dst[:whole], rows, threshold)]
	for i := whole; i < n; i++ {
		if isExtremum(rows, i, threshold) {
			dst = append(dst, int32(i))
		}
	}
	return dst
}

func extremaGo(dst []int32, rows *[9][]float32, threshold float32) int {
	count := 0
	for i := range dst {
		if isExtremum(rows, i, threshold) {
			dst[count] = int32(i)
			count++
		}
	}
	return count
}

func isExtremum(rows *[9][]float32, i int, threshold float32) bool {
	centre, sign := rows[4][i+1], float32(1)
	if centre < 0 {
		centre, sign = -centre, -1
	}
	if centre <= threshold {
		return false
	}
	for _, j := range [...]int{4, 3, 5, 1, 7, 0, 2, 6, 8} {
		for _, v := range rows[j][i : i+3] {
			if sign*v > centre {
				return false
			}
		}
	}
	return true
}
