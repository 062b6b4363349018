package photo

import (
	"errors"
	"io"
	"iter"
	"math"
)

// readMetaBox returns the boxes that describe the items of a file, and where
// they start.
func readMetaBox(data *io.SectionReader) (meta fields, start int64, err error) {
	const largest = 16 << 20
	for offset, n := int64(0), 0; n < maxChunks; n++ {
		head, err := readAt(data, offset, 16)
		if err != nil {
			return nil, 0, err
		}
		size := int64(bigEndian.Uint32(head))
		if size == 1 {
			size = int64(bigEndian.Uint64(head[8:]))
		}
		if size < 8 {
			break
		}
		if string(head[4:8]) == "meta" && size <= largest {
			meta, err := readAt(data, offset+12, size-12)
			return meta, offset + 12, err
		}
		offset += size
	}
	return nil, 0, errors.New("no description of its pictures")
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

func primaryItem(meta fields) uint64 {
	pitm := findBox(meta, "pitm")
	return pitm.take(idSize(pitm.version() > 0))
}

// references yields the item that each reference of a kind leaves from, and the
// first that it leads to.
func references(meta fields, kind string) iter.Seq2[uint64, uint64] {
	return func(yield func(from, to uint64) bool) {
		iref := findBox(meta, "iref")
		size := idSize(iref.version() > 0)
		for found, body := range boxes(iref) {
			from := body.take(size)
			body.take(2) // The count.
			if found == kind && !yield(from, body.take(size)) {
				return
			}
		}
	}
}

func itemProperty(meta fields, item uint64, want string) fields {
	for kind, body := range itemProperties(findBox(meta, "iprp"), item) {
		if kind == want {
			return body
		}
	}
	return nil
}

// alphaItem returns the ID of the picture that holds an item's opacity, or 0.
func alphaItem(meta fields, item uint64) uint64 {
	for from, to := range references(meta, "auxl") {
		if to != item {
			continue
		}
		role := itemProperty(meta, from, "auxC")
		if startsWith(role, "????urn:mpeg:hevc:2015:auxid:1\x00") || startsWith(role, "????urn:mpeg:mpegB:cicp:systems:auxiliary:alpha") {
			return from
		}
	}
	return 0
}

// makePrimary edits the boxes in place, so that an auxiliary picture is the main one.
func makePrimary(meta fields, item uint64) {
	pitm := findBox(meta, "pitm")
	pitm.version()
	for i := range pitm {
		pitm[i] = byte(item >> (8 * (len(pitm) - 1 - i)))
	}
	iinf := findBox(meta, "iinf")
	iinf.take(idSize(iinf.version() > 0))
	for _, entry := range boxes(iinf) {
		const hidden = 1
		if rest := entry; rest.take(idSize(rest.version() > 2)) == item {
			entry[3] &^= hidden
		}
	}
}
