package photo

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/gen2brain/heic"
)

// heicHeader reads the boxes itself: the decoder takes seconds to start, and
// does not give the EXIF tags.
func heicHeader(data *io.SectionReader) (header, error) {
	meta, err := readMetaBox(data)
	if err != nil {
		return header{}, err
	}
	primary := findBox(meta, "pitm")
	primaryID := primary.take(idSize(primary.version() > 0))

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

func decodeHEIC(data *io.SectionReader) (*raster, error) {
	r, err := decodeWith(heic.Decode, rewound(data))
	if err != nil && heic.Dynamic() == nil {
		err = fmt.Errorf("%w, or this system's libheif lacks its libde265 plugin", err)
	}
	return r, err
}

// readMetaBox returns the boxes that describe the items of a file.
func readMetaBox(data *io.SectionReader) (fields, error) {
	const largest = 16 << 20
	for offset, n := int64(0), 0; n < maxChunks; n++ {
		head, err := readAt(data, offset, 16)
		if err != nil {
			return nil, err
		}
		size := int64(bigEndian.Uint32(head))
		if size == 1 {
			size = int64(bigEndian.Uint64(head[8:]))
		}
		if size < 8 {
			break
		}
		if string(head[4:8]) == "meta" && size <= largest {
			return readAt(data, offset+12, size-12)
		}
		offset += size
	}
	return nil, errors.New("no description of its pictures")
}

// fields reads big-endian numbers off the front of a box. Past its end they are 0.
type fields []byte

func (f *fields) take(size int) (value uint64) {
	if size > len(*f) {
		*f = nil
		return 0
	}
	for _, b := range (*f)[:size] {
		value = value<<8 | uint64(b)
	}
	*f = (*f)[size:]
	return value
}

// version takes the version and the flags that start most boxes.
func (f *fields) version() uint64 { return f.take(4) >> 24 }

func (f *fields) takeFraction() int {
	return int(math.Round(float64(f.take(4)) / max(1, float64(f.take(4)))))
}

func idSize(wide bool) int {
	if wide {
		return 4
	}
	return 2
}

func boxes(f fields) iter.Seq2[string, fields] {
	return func(yield func(string, fields) bool) {
		for len(f) >= 8 {
			size := int(bigEndian.Uint32(f))
			if size < 8 || size > len(f) || !yield(string(f[4:8]), f[8:size]) {
				return
			}
			f = f[size:]
		}
	}
}

func findBox(f fields, want string) fields {
	for kind, body := range boxes(f) {
		if kind == want {
			return body
		}
	}
	return nil
}

func itemProperties(iprp fields, item uint64) iter.Seq2[string, fields] {
	var kinds []string
	var bodies []fields
	for kind, body := range boxes(findBox(iprp, "ipco")) {
		kinds, bodies = append(kinds, kind), append(bodies, body)
	}
	return func(yield func(string, fields) bool) {
		ipma := findBox(iprp, "ipma")
		start := ipma.take(4)
		indexSize := 1 + int(start&1)
		ipma.take(4) // The count: the box ends with its entries.
		for len(ipma) > 0 {
			id := ipma.take(idSize(start>>24 > 0))
			for range ipma.take(1) {
				// The top bit marks a property as essential. Indices start at 1.
				i := int(ipma.take(indexSize)&(1<<(8*indexSize-1)-1)) - 1
				if id == item && i >= 0 && i < len(kinds) && !yield(kinds[i], bodies[i]) {
					return
				}
			}
		}
	}
}

// findItem returns the ID of the first item of a type, or 0.
func findItem(iinf fields, kind string) uint64 {
	iinf.take(idSize(iinf.version() > 0))
	for _, entry := range boxes(iinf) {
		id := entry.take(idSize(entry.version() > 2))
		if startsWith(entry, "??"+kind) {
			return id
		}
	}
	return 0
}

// locateItem returns the first part of an item that lies in the file itself.
func locateItem(iloc fields, item uint64) (offset, size int64) {
	version := iloc.version()
	sizes := int(iloc.take(2))
	offsetSize, lengthSize, baseSize, indexSize := sizes>>12, sizes>>8&15, sizes>>4&15, sizes&15
	if version == 0 {
		indexSize = 0
	}
	iloc.take(idSize(version > 1))
	for len(iloc) > 0 {
		id := iloc.take(idSize(version > 1))
		inFile := version == 0 || iloc.take(2)&15 == 0
		iloc.take(2) // The data reference.
		base, parts := iloc.take(baseSize), int(iloc.take(2))
		if id == item && inFile && parts > 0 {
			iloc.take(indexSize)
			return int64(base + iloc.take(offsetSize)), int64(iloc.take(lengthSize))
		}
		iloc.take(parts * (indexSize + offsetSize + lengthSize))
	}
	return 0, 0
}
