package photo

import (
	"bytes"
	"io"

	"github.com/tiepoint-sfm/tiepoint/photo/internal/jpeg"
)

func jpegHeader(data *io.SectionReader) (header, error) {
	h, err := jpeg.ReadHeader(rewound(data), data.Size())
	size := int64(len(h.EXIF))
	return header{
		width: h.Width, height: h.Height, minBytes: h.MinBytes, decodeBytes: h.DecodeBytes,
		exif: exifSection(io.NewSectionReader(bytes.NewReader(h.EXIF), 0, size), 0, size),
		xmp:  bytes.NewReader(h.XMP),
	}, explain(err)
}

func decodeJPEG(data *io.SectionReader) (*raster, error) {
	img, err := jpeg.Decode(rewound(data), data.Size())
	if err != nil {
		return nil, explain(err)
	}
	r := &raster{width: img.Width, height: img.Height}
	for _, p := range img.Planes {
		r.planes = append(r.planes, plane{p.Width, p.Height, 1, p.DensityX, p.DensityY, rowsOf(p.Pix, p.Stride, p.Width)})
	}
	r.toRGB = map[jpeg.Model]func([]uint8, [][]uint8){
		jpeg.YCbCr: fullRange.toRGB, jpeg.RGB: interleave, jpeg.CMYK: cmykToRGB, jpeg.YCCK: ycckToRGB,
	}[img.Model]
	return r, nil
}
