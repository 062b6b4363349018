package twoview

func epipolarErrorsPortable(dst []float32, blocks []block, f *[9]float32) {
	for i := range blocks {
		b, out := &blocks[i], (*[Lanes]float32)(dst[i*Lanes:])
		for k := range Lanes {
			x1, y1, x2, y2 := b.x1[k], b.y1[k], b.x2[k], b.y2[k]
			dx2, dy2 := f[0]*x1+f[1]*y1+f[2], f[3]*x1+f[4]*y1+f[5]
			dx1, dy1 := f[0]*x2+f[3]*y2+f[6], f[1]*x2+f[4]*y2+f[7]
			r := dx2*x2 + dy2*y2 + f[6]*x1 + f[7]*y1 + f[8]
			out[k] = b.weight[k] * r * r / (dx2*dx2 + dy2*dy2 + dx1*dx1 + dy1*dy1)
		}
	}
}

// projectiveErrorsPortable computes gᵀ(JJᵀ)⁻¹g for the two algebraic residuals
// g and their Jacobian J in the four coordinates.
func projectiveErrorsPortable(dst []float32, blocks []block, h *[9]float32) {
	for i := range blocks {
		b, out := &blocks[i], (*[Lanes]float32)(dst[i*Lanes:])
		for k := range Lanes {
			x1, y1, x2, y2 := b.x1[k], b.y1[k], b.x2[k], b.y2[k]
			w := h[6]*x1 + h[7]*y1 + h[8]
			gu, gv := h[0]*x1+h[1]*y1+h[2]-w*x2, h[3]*x1+h[4]*y1+h[5]-w*y2
			ux, uy := h[0]-h[6]*x2, h[1]-h[7]*x2
			vx, vy := h[3]-h[6]*y2, h[4]-h[7]*y2
			uu, vv, uv := ux*ux+uy*uy+w*w, vx*vx+vy*vy+w*w, ux*vx+uy*vy
			// Written as a sum of squares, so that rounding cannot make it negative.
			s, t, cross := gu*vx-gv*ux, gu*vy-gv*uy, uu*vv-uv*uv
			out[k] = b.weight[k] * (s*s + t*t + w*w*(gu*gu+gv*gv)) / max(cross, 0)
		}
	}
}

func tallyPortable(errors []float32, limit, inverseReach float32) (count int, score float32) {
	for _, e := range errors {
		if e <= limit {
			count++
		}
		if gain := 1 - e*inverseReach; gain > 0 {
			score += gain
		}
	}
	return count, score
}

func addOuterProductsPortable(sums *normalEquations, rows []row, weights []float64) {
	for k := range rows {
		for i, v := range rows[k] {
			v *= weights[k]
			for j, u := range rows[k] {
				sums[i][j] += v * u
			}
		}
	}
}
