package jpeg

// readProgressive adds one scan's part to a block, as in annex G.
func (d *decoder) readProgressive(s *scan, c *component, b *block) {
	switch {
	case s.first == 0 && s.refines:
		b[0] |= int16(d.bits.take(1)) << s.shift
	case s.first == 0:
		b[0] = c.readMean(&d.bits) << s.shift
	case s.refines:
		d.refineBand(s, c.ac, b)
	default:
		d.readBand(s, c.ac, b)
	}
}

// endsBand starts a run of blocks without new coefficients, if the code says so.
func (d *decoder) endsBand(c code) bool {
	if c.size != 0 || c.run == 15 {
		return false
	}
	d.emptyBlocks = 1<<c.run + d.bits.take(c.run)
	return true
}

func (d *decoder) readBand(s *scan, h *huffman, b *block) {
	for k := s.first; k <= s.last && d.emptyBlocks == 0; k++ {
		if c, value := d.bits.decode(h); !d.endsBand(c) {
			k += int(c.run)
			b[zigzag[min(k, 63)]] = int16(value) << s.shift
		}
	}
	d.emptyBlocks = max(0, d.emptyBlocks-1)
}

func (d *decoder) refineBand(s *scan, h *huffman, b *block) {
	k := s.first
	for ; k <= s.last && d.emptyBlocks == 0; k++ {
		c, value := d.bits.decode(h)
		if d.endsBand(c) {
			break
		}
		if k = d.correct(s, b, k, int(c.run)); k <= s.last {
			b[zigzag[k]] = int16(value) << s.shift
		}
	}
	if d.emptyBlocks > 0 {
		d.correct(s, b, k, len(b))
		d.emptyBlocks--
	}
}

// correct walks from coefficient k past some zeros to the next zero, which it
// returns, and reads one more bit of each other coefficient on the way.
func (d *decoder) correct(s *scan, b *block, k, zeros int) int {
	for ; k <= s.last; k++ {
		coefficient := &b[zigzag[k&63]&63]
		if *coefficient != 0 {
			sign := *coefficient>>15 | 1
			*coefficient += sign * int16(d.bits.take(1)) << (s.shift & 15)
		} else if zeros--; zeros < 0 {
			break
		}
	}
	return k
}
