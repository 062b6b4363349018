package photo

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/gen2brain/heic"
)

// heicHeader reads the boxes itself: the decoder takes seconds to start, and
// does not give the EXIF tags.
func heicHeader(data *io.SectionReader) (header, error) {
	meta, _, err := readMetaBox(data)
	if err != nil {
		return header{}, err
	}
	primaryID := primaryItem(meta)

	// The decoder crops and turns as the properties say, in their order. What
	// it returns counts as the stored pixels, as in any converted copy.
	h := header{upright: true}
	for kind, body := range itemProperties(findBox(meta, "iprp"), primaryID) {
		switch kind {
		case "ispe":
			body.version()
			h.width, h.height = int(body.take(4)), int(body.take(4))
		case "irot":
			if body.take(1)&1 == 1 {
				h.width, h.height = h.height, h.width
			}
		case "clap":
			h.width, h.height = min(h.width, body.takeFraction()), min(h.height, body.takeFraction())
		}
	}
	if h.width == 0 || h.height == 0 {
		return header{}, errors.New("no main picture")
	}
	const decoderBytes = 128 << 20
	h.minBytes = plausibleBytes(h.pixels())
	h.decodeBytes = decoderBytes + 3*data.Size() + 24*h.pixels()
	coding, hasAlpha := codingOf(meta, primaryID), readableAlpha(meta) != 0
	if coding.undecodable() {
		return header{}, unsupportedError("grey HEIC of over 8 bits")
	}
	if hasAlpha {
		h.decodeBytes *= 2
	}
	if hasAlpha || coding.needs420() || h.width < narrowestHEIC {
		h.pixelRevision = 1
	}

	// The item starts with the distance from there to the TIFF structure.
	offset, size := locateItem(findBox(meta, "iloc"), findItem(findBox(meta, "iinf"), "Exif"))
	if skip, err := readAt(data, offset, 4); err == nil && size > 4 {
		start := min(size, 4+int64(bigEndian.Uint32(skip)))
		h.exif = exifSection(data, offset+start, size-start)
	}
	offset, size = locateItem(findBox(meta, "iloc"), findItem(findBox(meta, "iinf"), "mime"))
	h.xmp = io.NewSectionReader(data, max(0, offset), max(0, size))
	return h, nil
}

// narrowestHEIC is the width in pixels below which the decoder mistakes the
// length of libheif's rows, and returns noise.
const narrowestHEIC = 97

// Chroma formats of HEVC.
const chromaGrey, chroma420, chroma444 = 0, 1, 3

// heicCoding says how a picture, or the tiles of a grid, are coded.
type heicCoding struct {
	// chroma points into the boxes.
	chroma     *byte
	deep, grid bool
}

func codingOf(meta fields, item uint64) heicCoding {
	const chromaAt, depthAt = 16, 17
	coded := item
	for from, firstTile := range references(meta, "dimg") {
		if from == item {
			coded = firstTile
		}
	}
	config := itemProperty(meta, coded, "hvcC")
	if len(config) <= depthAt {
		return heicCoding{chroma: new(byte(chroma420))}
	}
	return heicCoding{&config[chromaAt], config[depthAt]&7 > 0, coded != item}
}

// undecodable is true where the decoder would overrun its buffer with 16-bit rows.
func (c heicCoding) undecodable() bool { return *c.chroma&3 == chromaGrey && c.deep && !c.grid }

// needs420 is true for the codings that the decoder asks libheif for as they
// are, and then cannot take. Told that they are 4:2:0, it has them converted.
func (c heicCoding) needs420() bool {
	return *c.chroma&3 == chromaGrey && c.grid || *c.chroma&3 == chroma444 && c.deep && !c.grid
}

// readableAlpha returns the item with the main picture's opacity, or 0.
func readableAlpha(meta fields) uint64 {
	if item := alphaItem(meta, primaryItem(meta)); !codingOf(meta, item).undecodable() {
		return item
	}
	return 0
}

func decodeHEIC(data *io.SectionReader) (*raster, error) {
	meta, start, err := readMetaBox(data)
	if err != nil {
		return nil, err
	}
	decodeItem := func(item uint64) (*raster, error) {
		makePrimary(meta, item)
		if coding := codingOf(meta, item); coding.needs420() {
			*coding.chroma = *coding.chroma&^3 | chroma420
		}
		end := start + int64(len(meta))
		r, err := decodeWith(heic.Decode, io.MultiReader(
			io.NewSectionReader(data, 0, start), bytes.NewReader(meta), io.NewSectionReader(data, end, data.Size()-end)))
		switch {
		case err != nil:
			return nil, explainHEIC(err)
		case r.width < narrowestHEIC:
			return nil, unsupportedError(fmt.Sprintf("HEIC under %d pixels wide", narrowestHEIC))
		}
		return r, nil
	}
	alpha := readableAlpha(meta)
	r, err := decodeItem(primaryItem(meta))
	if err != nil || r.alpha != nil || alpha == 0 {
		return r, err
	}
	// The decoder drops the opacity of YCbCr pictures. It may have another size.
	opacity, err := decodeItem(alpha)
	if err != nil {
		return nil, err
	}
	source, row := opacity.planes[0], make([]uint8, r.width)
	r.alpha = func(y int) []uint8 {
		stored := source.row(y * source.height / r.height)
		for x := range row {
			row[x] = stored[x*source.width/r.width*source.channels]
		}
		return row
	}
	return r, nil
}

// explainHEIC calls a file damaged only if libheif refused it. Other errors come
// from the wrapper, after libheif has accepted the file.
func explainHEIC(err error) error {
	switch {
	case heic.Dynamic() == nil:
		return fmt.Errorf("%w, or this system's libheif lacks its libde265 plugin", err)
	case errors.Is(err, heic.ErrDecode), errors.As(err, new(*fs.PathError)):
		return err
	}
	return unsupportedError("this kind of HEIC")
}
