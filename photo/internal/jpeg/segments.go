package jpeg

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Markers, from table B.1.
const (
	markerSOF0  = 0xc0
	markerSOF2  = 0xc2
	markerDHT   = 0xc4
	markerSOF9  = 0xc9
	markerSOF15 = 0xcf
	markerRST0  = 0xd0
	markerRST7  = 0xd7
	markerSOI   = 0xd8
	markerEOI   = 0xd9
	markerSOS   = 0xda
	markerDQT   = 0xdb
	markerDRI   = 0xdd
	markerAPP0  = 0xe0
	markerAPP1  = 0xe1
	markerAPP14 = 0xee
	markerSOF55 = 0xf7
)

const xmpPrefix = "http://ns.adobe.com/xap/1.0/\x00"

func isRestart(marker byte) bool { return marker >= markerRST0 && marker <= markerRST7 }

func malformed(what string) error { return fmt.Errorf("malformed JPEG %s", what) }

// nextMarker returns the next marker, and passes the unstuffed bytes before it to keep.
func (d *decoder) nextMarker(keep func([]byte)) (byte, error) {
	if marker := d.marker; marker != 0 {
		d.marker = 0
		return marker, nil
	}
	for {
		data, err := d.in.ReadSlice(0xff)
		if err != nil {
			keep(data)
			if errors.Is(err, bufio.ErrBufferFull) {
				continue
			}
			return 0, err
		}
		keep(data[:len(data)-1])
		marker := byte(0xff)
		for marker == 0xff {
			if marker, err = d.in.ReadByte(); err != nil {
				return 0, err
			}
		}
		if marker != 0 {
			return marker, nil
		}
		keep(stuffed)
	}
}

var stuffed = []byte{0xff}

// readTables takes in segments until a frame header, a scan header or the end
// marker, which it returns.
func (d *decoder) readTables() (marker byte, body []byte, err error) {
	for err == nil {
		if marker, err = d.nextMarker(func([]byte) {}); err != nil || marker == markerEOI {
			break
		}
		if marker < markerSOF0 || isRestart(marker) || marker == markerSOI {
			continue // These have no length.
		}
		if body, err = d.readSegment(); err != nil {
			break
		}
		switch {
		case marker == markerDHT:
			err = readHuffmanTables(&d.huffmanTables, body)
		case marker == markerSOS || marker <= markerSOF15 || marker == markerSOF55:
			return marker, body, nil
		case marker == markerDQT:
			err = d.readQuantTables(body)
		case marker == markerDRI && len(body) >= 2:
			d.restartInterval = int(binary.BigEndian.Uint16(body))
		case marker == markerAPP0 && bytes.HasPrefix(body, []byte("JFIF\x00")):
			d.hasJFIF = true
		case marker == markerAPP1 && bytes.HasPrefix(body, []byte("Exif\x00")) && d.EXIF == nil:
			d.EXIF = body
		case marker == markerAPP1 && bytes.HasPrefix(body, []byte(xmpPrefix)) && d.XMP == nil:
			d.XMP = body[len(xmpPrefix):]
		case marker == markerAPP14 && bytes.HasPrefix(body, []byte("Adobe")) && len(body) >= 12:
			d.adobeTransform = int(body[11])
		}
	}
	return marker, nil, err
}

func (d *decoder) readSegment() ([]byte, error) {
	var length [2]byte
	if _, err := io.ReadFull(d.in, length[:]); err != nil {
		return nil, err
	}
	body := make([]byte, max(0, int(binary.BigEndian.Uint16(length[:]))-len(length)))
	_, err := io.ReadFull(d.in, body)
	return body, err
}

func (d *decoder) readToFrame() error {
	switch marker, body, err := d.readTables(); {
	case err != nil:
		return err
	case marker <= markerSOF2:
		d.progressive = marker == markerSOF2
		return d.readFrame(body)
	case marker < markerSOF9:
		return UnsupportedError("lossless or hierarchical JPEG")
	case marker <= markerSOF15:
		return UnsupportedError("JPEG with arithmetic coding")
	case marker == markerSOF55:
		return UnsupportedError("JPEG-LS")
	}
	return errors.New("no JPEG frame header")
}

func (d *decoder) readFrame(body []byte) error {
	if len(body) < 6 || len(body) < 6+3*int(body[5]) {
		return malformed("frame header")
	}
	d.Height, d.Width = int(binary.BigEndian.Uint16(body[1:])), int(binary.BigEndian.Uint16(body[3:]))
	count := int(body[5])
	if body[0] != 8 {
		return UnsupportedError(fmt.Sprintf("%d-bit JPEG", body[0]))
	}
	if count != 1 && count != 3 && count != 4 {
		return UnsupportedError(fmt.Sprintf("JPEG with %d components", count))
	}
	maxH, maxV := 1, 1
	for i := range count {
		fields := body[6+3*i:]
		c := component{id: fields[0], h: int(fields[1] >> 4), v: int(fields[1] & 15), quantTable: fields[2]}
		if c.h < 1 || c.h > 4 || c.v < 1 || c.v > 4 || c.quantTable > 3 {
			return malformed("frame header")
		}
		maxH, maxV = max(maxH, c.h), max(maxV, c.v)
		d.components = append(d.components, c)
	}
	d.unitsX, d.unitsY = divideUp(d.Width, 8*maxH), divideUp(d.Height, 8*maxV)
	var blocks, codedBlocks int64
	for i := range d.components {
		c := &d.components[i]
		c.blocksX, c.blocksY = d.unitsX*c.h, d.unitsY*c.v
		c.Plane = Plane{
			Width: divideUp(d.Width*c.h, maxH), Height: divideUp(d.Height*c.v, maxV), Stride: 8 * c.blocksX,
			DensityX: float64(c.h) / float64(maxH), DensityY: float64(c.v) / float64(maxV),
		}
		blocks += int64(c.blocksX) * int64(c.blocksY)
		codedBlocks += int64(c.Width/8) * int64(c.Height/8)
	}
	// A block takes at least a bit for its mean, and outside of progressive
	// files another for its end.
	d.MinBytes, d.DecodeBytes = codedBlocks/4, 64*blocks+min(d.size, mostBlockBytes*blocks)
	if d.progressive {
		d.MinBytes /= 2
		d.DecodeBytes += 128 * blocks
	}
	return nil
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (d *decoder) readQuantTables(body []byte) error {
	for len(body) > 64 {
		valueSize, index := 1+int(body[0]>>4), body[0]&15
		if valueSize > 2 || index > 3 || len(body) <= 64*valueSize {
			return malformed("quantization table")
		}
		var steps [64]int
		for i, b := range body[1 : 1+64*valueSize] {
			step := &steps[zigzag[i/valueSize]]
			*step = *step<<8 | int(b)
		}
		d.quantTables[index] = scalesFor(&steps)
		body = body[1+64*valueSize:]
	}
	return nil
}
