package jpeg

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// mostBlockBytes is more than any block can be coded in.
const mostBlockBytes = 256

// scan is one pass over some components.
type scan struct {
	components []*component
	// A progressive scan holds the coefficients from first to last, down to bit
	// number shift. If refines is set, it holds only that bit.
	first, last int
	shift       uint8
	refines     bool
}

func (d *decoder) readScanHeader(body []byte) (*scan, error) {
	if len(body) < 6 || body[0] == 0 || len(body) < 4+2*int(body[0]) {
		return nil, malformed("scan header")
	}
	s := &scan{last: 63}
	if tail := body[1+2*int(body[0]):]; d.progressive {
		s.first, s.last, s.refines, s.shift = int(tail[0]), int(tail[1]), tail[2]>>4 != 0, tail[2]&15
		if s.first > s.last || s.last > 63 || s.first == 0 && s.last > 0 || s.first > 0 && body[0] > 1 {
			return nil, malformed("scan header")
		}
	}
	for n := range int(body[0]) {
		id, tables := body[1+2*n], body[2+2*n]
		// Some encoders give every component the same ID.
		var c *component
		for i := range slices.Backward(d.components) {
			if candidate := &d.components[i]; candidate.id == id && !slices.Contains(s.components, candidate) {
				c = candidate
			}
		}
		if c == nil {
			return nil, malformed("scan header")
		}
		c.dc, c.ac = d.huffmanTable(0, tables>>4), d.huffmanTable(1, tables&15)
		if !c.started {
			c.scales = d.quantTables[c.quantTable]
		}
		if c.scales == nil || c.dc == nil && s.first == 0 && !s.refines || c.ac == nil && s.last > 0 {
			return nil, errors.New("a JPEG scan uses a table that the file lacks")
		}
		s.components = append(s.components, c)
	}
	return s, nil
}

func (d *decoder) huffmanTable(class int, index byte) *huffman {
	if index > 3 {
		return nil
	}
	if table := d.huffmanTables[class][index]; table != nil {
		return table
	}
	return standardTables()[class][index]
}

func (d *decoder) readScan(header []byte) error {
	s, err := d.readScanHeader(header)
	if err != nil {
		return err
	}
	// A scan of one component has units of one block, and no padding units.
	unitsX, unitsY, unitBlocks := d.unitsX, d.unitsY, 0
	if len(s.components) == 1 {
		unitsX, unitsY = divideUp(s.components[0].Width, 8), divideUp(s.components[0].Height, 8)
	}
	for _, c := range s.components {
		unitBlocks += c.h * c.v
		if !c.started {
			c.started, c.Pix = true, make([]uint8, 64*c.blocksX*c.blocksY)
			if d.progressive {
				c.blocks = make([]block, c.blocksX*c.blocksY)
			}
		}
		if s.shift == 0 {
			c.finished |= ^uint64(0) >> (63 - s.last + s.first) << s.first
		}
	}
	units, interval := unitsX*unitsY, d.restartInterval
	if interval == 0 {
		interval = units
	}
	var scratch block
	for n := range units {
		if n%interval == 0 {
			if err := d.restart(s, mostBlockBytes*interval*unitBlocks); err != nil {
				return err
			}
		}
		d.readUnit(s, &scratch, n%unitsX, n/unitsX)
		// Some phones end the file properly, but a few blocks early.
		forgiven := d.marker == markerEOI && n >= units-unitsX && unitsY > 1
		switch {
		case forgiven:
		case d.bits.overrun():
			return io.ErrUnexpectedEOF
		case d.bits.invalid:
			return malformed("data")
		}
	}
	return nil
}

// restart loads the coded data up to the next marker, or limit bytes of it.
func (d *decoder) restart(s *scan, limit int) (err error) {
	if isRestart(d.marker) {
		d.marker = 0
	}
	data := d.bits.data[:0]
	if size := int(min(d.size, int64(limit))) + padding; cap(data) < size {
		data = make([]byte, 0, size)
	}
	d.marker, err = d.nextMarker(func(part []byte) { data = append(data, part[:min(len(part), limit-len(data))]...) })
	if errors.Is(err, io.EOF) {
		// The end marker may be missing. But a copy that broke off in a file of
		// full length ends in zeros, and those would decode.
		if err = nil; bytes.HasSuffix(data, make([]byte, 64)) {
			err = io.ErrUnexpectedEOF
		}
	}
	d.bits, d.emptyBlocks = bitReader{data: append(data, make([]byte, padding)...)}, 0
	for _, c := range s.components {
		c.predictor = 0
	}
	return err
}

func (d *decoder) readUnit(s *scan, scratch *block, unitX, unitY int) {
	for _, c := range s.components {
		h, v := c.h, c.v
		if len(s.components) == 1 {
			h, v = 1, 1
		}
		for y := unitY * v; y < (unitY+1)*v; y++ {
			for x := unitX * h; x < (unitX+1)*h; x++ {
				if d.progressive {
					d.readProgressive(s, c, &c.blocks[y*c.blocksX+x])
					continue
				}
				*scratch = block{0: c.readMean(&d.bits)}
				d.bits.readDetail(scratch, c.ac)
				c.reconstruct(scratch, x, y)
			}
		}
	}
}

func (c *component) readMean(r *bitReader) int16 {
	_, difference := r.decode(c.dc)
	c.predictor += difference
	return int16(c.predictor)
}

// readDetail reads the 63 AC coefficients of a sequential block. Most of the
// time goes here, so it repeats decode on variables that stay in registers.
func (r *bitReader) readDetail(b *block, h *huffman) {
	r.fill()
	bits, count := r.bits, r.count
	for k := 1; k < 64; k++ {
		if count < 32 {
			r.bits, r.count = bits, count
			r.fill()
			bits, count = r.bits, r.count
		}
		c := h.short[bits>>(64-lookupBits)]
		if c.total == 0 {
			c = h.long(bits)
			r.invalid = r.invalid || c.total == 0
		}
		value := bits << (c.length & 63)
		bits, count = bits<<(c.total&63), count-uint(c.total)
		if c.size == 0 && c.run != 15 {
			break
		}
		k += int(c.run)
		b[zigzag[min(k, 63)&63]&63] = int16(signed(value, c.size))
	}
	r.bits, r.count = bits, count
}
