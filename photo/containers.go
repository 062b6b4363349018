package photo

import (
	"bufio"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"
	"golang.org/x/image/webp"

	"github.com/tiepoint-sfm/tiepoint/photo/internal/jpeg"
)

// The best that Deflate and LZW can do.
const (
	deflateRatio = 1032
	lzwRatio     = 1400
)

// maxChunks bounds the search for tags in a file that is all tiny chunks.
const maxChunks = 1 << 16

// plausibleBytes stands in for minBytes where a codec can shrink a blank
// picture to nothing: no large photo takes under a byte for 1000 pixels.
func plausibleBytes(pixels int64) int64 { return max(0, pixels-1<<24) / 1000 }

// bytesPerPixel is what the standard library takes for a picture of this model.
func bytesPerPixel(model color.Model) int64 {
	if _, ok := model.(color.Palette); ok {
		return 1
	}
	switch model {
	case color.GrayModel:
		return 1
	case color.Gray16Model:
		return 2
	case color.RGBA64Model, color.NRGBA64Model:
		return 8
	}
	return 4
}

func decodeWith(decode func(io.Reader) (image.Image, error), data io.Reader) (*raster, error) {
	img, err := decode(data)
	if err != nil {
		return nil, explain(err)
	}
	return newRaster(img), nil
}

// explain separates files that the libraries do not support from damaged ones.
func explain(err error) error {
	if feature, ok := errors.AsType[tiff.UnsupportedError](err); ok {
		return unsupportedError("this kind of TIFF (" + string(feature) + ")")
	}
	if coding, ok := errors.AsType[jpeg.UnsupportedError](err); ok {
		return unsupportedError(coding)
	}
	if feature, ok := errors.AsType[png.UnsupportedError](err); ok {
		return unsupportedError("this kind of PNG (" + string(feature) + ")")
	}
	if errors.Is(err, bmp.ErrUnsupported) {
		return unsupportedError("this kind of BMP")
	}
	return err
}

func pngHeader(data *io.SectionReader) (header, error) {
	const signatureSize, chunkOverhead = 8, 12
	ihdr, err := readAt(data, signatureSize, 8+13)
	if err != nil {
		return header{}, err
	}
	if string(ihdr[4:8]) == "CgBI" {
		return header{}, unsupportedError("Apple's variant of PNG")
	}
	if string(ihdr[4:8]) != "IHDR" {
		return header{}, errors.New("no PNG header")
	}
	h := header{width: int(bigEndian.Uint32(ihdr[8:])), height: int(bigEndian.Uint32(ihdr[12:]))}
	depth, colorType, interlaced := int64(ihdr[16]), ihdr[17], ihdr[20] != 0
	samples := map[byte]int64{0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colorType]
	h.minBytes = h.pixels() * samples * depth / 8 / deflateRatio

	expanded := samples > 1
	for offset, n := int64(signatureSize), 0; n < maxChunks; n++ {
		chunk, err := readAt(data, offset, 8)
		if err != nil || string(chunk[4:]) == "IEND" {
			break
		}
		size := int64(bigEndian.Uint32(chunk))
		switch string(chunk[4:]) {
		case "eXIf":
			h.exif = exifSection(data, offset+8, size)
		case "iTXt":
			// The keyword, no compression, and two empty fields.
			const start = "XML:com.adobe.xmp\x00\x00\x00\x00\x00"
			if head, _ := readAt(data, offset+8, int64(len(start))); string(head) == start && size > int64(len(start)) {
				h.xmp = io.NewSectionReader(data, offset+8+int64(len(start)), size-int64(len(start)))
			}
		case "tRNS":
			expanded = expanded || colorType == 0
		}
		offset += size + chunkOverhead
	}
	h.decodeBytes = h.pixels() * max(1, depth/8)
	if expanded {
		h.decodeBytes *= 4
	}
	if interlaced {
		h.decodeBytes *= 2
	}
	return h, nil
}

func decodePNG(data *io.SectionReader) (*raster, error) {
	return decodeWith(png.Decode, bufio.NewReaderSize(rewound(data), 1<<16))
}

func webpHeader(data *io.SectionReader) (header, error) {
	config, err := webp.DecodeConfig(rewound(data))
	if err != nil {
		return header{}, err
	}
	h := header{width: config.Width, height: config.Height}
	h.minBytes = plausibleBytes(h.pixels())
	h.decodeBytes = data.Size() + 2*h.pixels()
	for offset, n := int64(12), 0; n < maxChunks && offset+8 <= data.Size(); n++ {
		chunk, err := readAt(data, offset, 8)
		if err != nil {
			return header{}, err
		}
		size := int64(littleEndian.Uint32(chunk[4:]))
		switch string(chunk[:4]) {
		case "EXIF":
			h.exif = exifSection(data, offset+8, size)
		case "XMP ":
			h.xmp = io.NewSectionReader(data, offset+8, size)
		case "VP8L", "ALPH":
			h.decodeBytes += 6 * h.pixels()
		case "ANIM":
			return header{}, unsupportedError("animated WebP")
		}
		offset += 8 + size + size%2
	}
	return h, nil
}

func decodeWebP(data *io.SectionReader) (*raster, error) {
	r, err := decodeWith(webp.Decode, bufio.NewReader(rewound(data)))
	if err == nil && len(r.planes) == 3 {
		r.toRGB = videoRange.toRGB
	}
	return r, err
}

func bmpHeader(data *io.SectionReader) (header, error) {
	config, err := bmp.DecodeConfig(rewound(data))
	if err != nil {
		return header{}, explain(err)
	}
	depth, err := readAt(data, 28, 2)
	if err != nil {
		return header{}, err
	}
	h := header{width: config.Width, height: config.Height}
	h.minBytes = h.pixels() * int64(littleEndian.Uint16(depth)) / 8
	h.decodeBytes = h.pixels() * bytesPerPixel(config.ColorModel)
	return h, nil
}

func decodeBMP(data *io.SectionReader) (*raster, error) {
	return decodeWith(bmp.Decode, rewound(data))
}
