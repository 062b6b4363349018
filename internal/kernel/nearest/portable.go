package nearest

import "github.com/tiepoint-sfm/tiepoint/feature"

// portableScanner is the kernels' twin in plain Go. It takes eight columns at a
// time, two to a 64-bit multiplication.
func (r *Result) portableScanner(a, b feature.Descriptors) func(row, height, column, width int) {
	const atOnce = 8
	panel := make([][atOnce / 2]int64, b.Dim)
	return func(row, height, column, width int) {
		for start := 0; start < width; start += atOnce {
			norms := r.columns.norms[column+start : column+min(start+atOnce, width)]
			clear(panel)
			for c := range norms {
				for k, v := range b.Row(column + start + c) {
					panel[k][c/2] += int64(v) << (c % 2 * 32)
				}
			}
			for i := range height {
				sums := dotPanel(a.Row(row+i), panel)
				for c, norm := range norms {
					dot := int32(sums[c/2])
					if c%2 == 1 {
						dot = int32((sums[c/2] - int64(dot)) >> 32)
					}
					value := (r.rows.norms[row+i]+1)/2 + (norm+1)/2 - dot
					ofRow, ofColumn := &r.minima.rows[i*lanes+(start+c)%lanes], &r.minima.columns[start+c]
					*ofRow, *ofColumn = min(*ofRow, value), min(*ofColumn, value)
				}
			}
		}
	}
}

func dotPanel(row []int8, panel [][4]int64) [4]int64 {
	panel = panel[:len(row)]
	var s0, s1, s2, s3 int64
	for k, v := range row {
		p, x := &panel[k], int64(v)
		s0 += x * p[0]
		s1 += x * p[1]
		s2 += x * p[2]
		s3 += x * p[3]
	}
	return [4]int64{s0, s1, s2, s3}
}
