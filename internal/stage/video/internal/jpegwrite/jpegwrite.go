// Package jpegwrite writes 4:2:0 pictures as baseline JPEG (ITU-T T.81), at one
// high quality. It exists for its speed: with image/jpeg, writing the chosen
// frames of a brisk video takes as long as decoding all of them.
package jpegwrite

import (
	"encoding/binary"
	"image"
)

// Encode returns the file. The picture has 4:2:0 chroma, an even origin and sides under 65536.
func Encode(picture *image.YCbCr) []byte {
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	luma := component{pix: picture.Y, stride: picture.YStride, width: width, height: height}
	blue := component{pix: picture.Cb, stride: picture.CStride, width: (width + 1) / 2, height: (height + 1) / 2}
	red := blue
	red.pix = picture.Cr

	out := bitWriter{data: appendHeader(make([]byte, 0, width*height/2), width, height)}
	for y := 0; y < height; y += 16 {
		for x := 0; x < width; x += 16 {
			luma.encode(&out, x, y)
			luma.encode(&out, x+8, y)
			luma.encode(&out, x, y+8)
			luma.encode(&out, x+8, y+8)
			blue.encode(&out, x/2, y/2)
			red.encode(&out, x/2, y/2)
		}
	}
	const endOfImage = "\xff\xd9"
	return append(out.finish(), endOfImage...)
}

// appendHeader gives all three components the same tables.
func appendHeader(data []byte, width, height int) []byte {
	const startOfImage, jfif, quantisation, frame, huffman, scan = "\xff\xd8", 0xe0, 0xdb, 0xc0, 0xc4, 0xda
	segment := func(marker byte, content ...byte) {
		data = append(binary.BigEndian.AppendUint16(append(data, 0xff, marker), uint16(len(content)+2)), content...)
	}
	data = append(data, startOfImage...)
	segment(jfif, 'J', 'F', 'I', 'F', 0, 1, 1, 0, 0, 1, 0, 1, 0, 0)
	segment(quantisation, append([]byte{0}, divisors[:]...)...)
	segment(frame, 8, byte(height>>8), byte(height), byte(width>>8), byte(width), 3, 1, 0x22, 0, 2, 0x11, 0, 3, 0x11, 0)
	segment(huffman, append([]byte{0x00}, dcTable.definition...)...)
	segment(huffman, append([]byte{0x10}, acTable.definition...)...)
	segment(scan, 3, 1, 0, 2, 0, 3, 0, 0, 63, 0)
	return data
}

// component is a plane, and the DC coefficient of its latest block.
type component struct {
	pix                   []uint8
	stride, width, height int
	dc                    int32
}

func (c *component) encode(out *bitWriter, left, top int) {
	var samples block
	for y := range 8 {
		// A block that hangs over the edge repeats the last pixels.
		row := c.pix[min(top+y, c.height-1)*c.stride:][:c.width]
		if left+8 <= len(row) {
			samples.transformRow(y, (*[8]uint8)(row[left:]))
			continue
		}
		var padded [8]uint8
		for x := range padded {
			padded[x] = row[min(left+x, len(row)-1)]
		}
		samples.transformRow(y, &padded)
	}
	samples.transformColumns()
	var coefficients [64]int32
	nonzero := samples.quantise(&coefficients)
	coefficients[0], c.dc = coefficients[0]-c.dc, coefficients[0]
	out.writeBlock(&coefficients, nonzero)
}
