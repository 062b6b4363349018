package photo

import (
	"bytes"
	"errors"
	"io"

	"golang.org/x/image/tiff"
)

// Tags that only TIFF files have.
const (
	tagBitsPerSample   = 0x0102
	tagCompression     = 0x0103
	tagPhotometric     = 0x0106
	tagFillOrder       = 0x010a
	tagStripOffsets    = 0x0111
	tagSamplesPerPixel = 0x0115
	tagRowsPerStrip    = 0x0116
	tagStripBytes      = 0x0117
	tagPlanar          = 0x011c
	tagPredictor       = 0x013d
	tagTileWidth       = 0x0142
	tagTileHeight      = 0x0143
	tagTileOffsets     = 0x0144
	tagTileBytes       = 0x0145
	tagSubDirectories  = 0x014a
	tagExtraSamples    = 0x0152
	tagSampleFormat    = 0x0153
	tagXMP             = 0x02bc
	tagNoData          = 0xa481
	tagDNGVersion      = 0xc612
)

func holdsRAW(data *io.SectionReader) bool {
	const mosaic, linearRaw = 32803, 34892
	first, err := firstDirectory(data)
	if err != nil {
		return false
	}
	isRAW := func(d directory) bool {
		return d.number(tagPhotometric) == mosaic || d.number(tagPhotometric) == linearRaw
	}
	for i := range 4 {
		if offset, ok := first.numberAt(tagSubDirectories, i); ok {
			if child, _ := first.at(int64(offset)); isRAW(child) {
				return true
			}
		}
	}
	return first.has(tagDNGVersion) || isRAW(first)
}

// libraryDecodes reports whether x/image reads a file rightly. It overlooks
// separate planes, and further bands that share one entry for their depth.
func libraryDecodes(first directory) bool {
	_, err := tiff.DecodeConfig(rewound(first.data))
	several := first.number(tagSamplesPerPixel) > 1
	return err == nil && (!several || first.number(tagPlanar) != 2 && first.number(tagPhotometric) == photometricRGB)
}

func tiffHeader(data *io.SectionReader) (header, error) {
	first, err := firstDirectory(data)
	if err != nil {
		return header{}, err
	}
	const longestXMP = 1 << 18
	_, packet := first.values(tagXMP, longestXMP)
	h := header{width: int(first.number(tagWidth)), height: int(first.number(tagHeight)), exif: data, xmp: bytes.NewReader(packet)}
	if h.width > maxSide || h.height > maxSide {
		return h, nil // The caller refuses it.
	}
	samples, depth := int64(max(1, min(maxBands, first.number(tagSamplesPerPixel)))), int64(max(1, min(64, first.number(tagBitsPerSample))))
	rawBytes := h.pixels() * samples * depth / 8
	h.minBytes = rawBytes
	if first.number(tagCompression) > 1 {
		h.minBytes /= lzwRatio
	}
	if !libraryDecodes(first) {
		layout, err := newBandLayout(first)
		if err != nil {
			return header{}, err
		}
		h.decodeBytes = layout.decodeBytes()
		return h, nil
	}
	config, err := tiff.DecodeConfig(rewound(data))
	// One strip is held beside the picture, in a buffer that grows by doubling.
	strip := 1.0
	if rows := max(first.number(tagRowsPerStrip), first.number(tagTileHeight)); rows > 0 {
		strip = min(1, rows/float64(h.height))
	}
	h.decodeBytes = h.pixels()*bytesPerPixel(config.ColorModel) + int64(3*strip*float64(rawBytes))
	return h, err
}

func decodeTIFF(data *io.SectionReader) (*raster, error) {
	first, err := firstDirectory(data)
	if err != nil {
		return nil, err
	}
	layout, err := newBandLayout(first)
	if libraryDecodes(first) {
		// It calls some valid layouts malformed, such as tiles larger than the picture.
		r, libraryErr := decodeWith(tiff.Decode, rewound(data))
		if _, malformed := errors.AsType[tiff.FormatError](libraryErr); !malformed || err != nil {
			return r, libraryErr
		}
	}
	if err != nil {
		return nil, err
	}
	return layout.decode()
}
