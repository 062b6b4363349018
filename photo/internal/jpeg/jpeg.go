// Package jpeg decodes baseline and progressive JPEG (ITU-T T.81) into planes.
//
// It stands in for image/jpeg because decoding a large photo with that costs as
// much as all the rest of extraction, and because cameras write files that it
// refuses: without Huffman tables or an end marker, with odd sampling factors,
// misnumbered restarts or a short last row. Truncated files are still errors.
package jpeg

import (
	"bufio"
	"errors"
	"io"
)

// Model says what the planes of an image hold.
type Model int

// The models. CMYK and YCCK are inverted, as Adobe's programs write them.
const (
	Grey Model = iota
	YCbCr
	RGB
	CMYK
	YCCK
)

// UnsupportedError names a valid coding that this package does not decode.
type UnsupportedError string

func (e UnsupportedError) Error() string { return string(e) + " is not supported" }

// Header describes a file.
type Header struct {
	Width, Height int
	// EXIF is the first APP1 segment that starts with "Exif", or nil.
	EXIF []byte
	// XMP is the main XMP packet, or nil.
	XMP []byte
	// MinBytes is the least that such an image can be coded in.
	MinBytes int64
	// DecodeBytes is the memory that Decode takes.
	DecodeBytes int64
}

// Plane is one component.
type Plane struct {
	Width, Height, Stride int
	// DensityX and DensityY are its samples per pixel of the image.
	DensityX, DensityY float64
	Pix                []uint8
}

// Image is a decoded file.
type Image struct {
	Width, Height int
	Model         Model
	Planes        []Plane
}

type component struct {
	Plane
	id, quantTable uint8
	// h and v count its blocks in a minimum coded unit.
	h, v int
	// blocksX and blocksY include the padding to whole units.
	blocksX, blocksY int
	// blocks holds the coefficients of a progressive image between scans.
	blocks []block
	// started is set by its first scan, and finished has a bit for each
	// coefficient that is complete.
	started  bool
	finished uint64

	// These belong to the current scan.
	dc, ac    *huffman
	scales    *[64]float32
	predictor int32
}

type decoder struct {
	Header
	in *bufio.Reader
	// size is that of the file.
	size int64
	// marker was met at the end of coded data and is yet to be handled, or is 0.
	marker byte

	components      []component
	progressive     bool
	unitsX, unitsY  int
	quantTables     [4]*[64]float32
	huffmanTables   [2][4]*huffman
	restartInterval int
	hasJFIF         bool
	// adobeTransform is -1 without Adobe's segment.
	adobeTransform int

	bits bitReader
	// emptyBlocks counts down an end-of-band run.
	emptyBlocks int
}

// ReadHeader reads a file of the given size up to its frame header.
func ReadHeader(r io.Reader, size int64) (Header, error) {
	d := newDecoder(r, size, 1<<12)
	err := d.readToFrame()
	return d.Header, err
}

// Decode reads a file of the given size. It allocates what the header asks for,
// so check that first.
func Decode(r io.Reader, size int64) (*Image, error) {
	// Encoders write about ten scans, and each costs a pass over the image.
	const mostScans = 100
	d := newDecoder(r, size, 1<<16)
	if err := d.readToFrame(); err != nil {
		return nil, err
	}
	for scans := 0; !d.complete(); scans++ {
		marker, body, err := d.readTables()
		switch {
		case err != nil:
			return nil, err
		case marker == markerEOI:
			return d.image()
		case marker != markerSOS:
			return nil, errors.New("a second frame starts inside the first")
		case scans == mostScans:
			return nil, UnsupportedError("JPEG with over 100 scans")
		}
		if err := d.readScan(body); err != nil {
			return nil, err
		}
	}
	return d.image()
}

func newDecoder(r io.Reader, size int64, bufferSize int) *decoder {
	return &decoder{in: bufio.NewReaderSize(r, bufferSize), size: size, adobeTransform: -1}
}

// complete reports that whatever follows in the file cannot matter.
func (d *decoder) complete() bool {
	for _, c := range d.components {
		if ^c.finished != 0 {
			return false
		}
	}
	return true
}

func (d *decoder) image() (*Image, error) {
	img := &Image{Width: d.Width, Height: d.Height, Model: d.model()}
	for i := range d.components {
		c := &d.components[i]
		if !c.started {
			return nil, io.ErrUnexpectedEOF
		}
		for n := range c.blocks {
			c.reconstruct(&c.blocks[n], n%c.blocksX, n/c.blocksX)
		}
		img.Planes = append(img.Planes, c.Plane)
	}
	return img, nil
}

func (c *component) reconstruct(b *block, x, y int) {
	inverseDCT(c.Pix[8*(y*c.Stride+x):][:7*c.Stride+8], c.Stride, b, c.scales)
}

func (d *decoder) model() Model {
	switch c := d.components; {
	case len(c) == 1:
		return Grey
	case len(c) == 4 && d.adobeTransform > 0:
		return YCCK
	case len(c) == 4:
		return CMYK
	case !d.hasJFIF && (d.adobeTransform == 0 || d.adobeTransform < 0 && c[0].id == 'R' && c[1].id == 'G' && c[2].id == 'B'):
		return RGB
	}
	return YCbCr
}
