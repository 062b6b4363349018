package photo

import (
	"bufio"
	"cmp"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"golang.org/x/image/tiff/lzw"
)

// Values of TIFF's tags.
const (
	photometricInverted, photometricGrey, photometricRGB = 0, 1, 2
	formatUnsigned, formatSigned, formatFloat            = 1, 2, 3
	predictorHorizontal, predictorFloat                  = 2, 3

	compressionNone       = 1
	compressionLZW        = 5
	compressionDeflate    = 8
	compressionPackBits   = 32773
	compressionOldDeflate = 32946
)

const maxBands = 256

// bandLayout says how the samples of a TIFF file lie in its strips or tiles.
//
// It reads what multispectral and thermal cameras and GIS tools write, and
// x/image does not: BigTIFF, further bands, separate planes, signed and float
// samples. No maintained Go library covers these without libtiff.
type bandLayout struct {
	directory
	width, height           int
	blockWidth, blockHeight int
	tiled                   bool
	// bands counts all of a pixel's samples, and interleaved those in one block.
	bands, interleaved int
	// colours lists the one or three bands that are used, and alpha is a band or -1.
	colours []int
	alpha   int

	sampleBytes, format, compression, predictor int
}

func newBandLayout(d directory) (*bandLayout, error) {
	number := func(tag uint16, absent int) int {
		if !d.has(tag) {
			return absent
		}
		return int(d.number(tag))
	}
	depth := number(tagBitsPerSample, 1)
	l := &bandLayout{
		directory: d, width: number(tagWidth, 0), height: number(tagHeight, 0), tiled: d.has(tagTileWidth),
		bands: number(tagSamplesPerPixel, 1), sampleBytes: depth / 8, format: number(tagSampleFormat, formatUnsigned),
		compression: number(tagCompression, compressionNone), predictor: number(tagPredictor, 1),
	}
	l.blockWidth, l.blockHeight = number(tagTileWidth, l.width), number(tagTileHeight, min(l.height, number(tagRowsPerStrip, l.height)))
	if l.interleaved = l.bands; number(tagPlanar, 1) == 2 {
		l.interleaved = 1
	}
	unsupported := func(format string, args ...any) (*bandLayout, error) {
		return nil, unsupportedError("this kind of TIFF (" + fmt.Sprintf(format, args...) + ")")
	}
	switch photometric := number(tagPhotometric, photometricGrey); {
	case min(l.width, l.height, l.blockWidth, l.blockHeight, l.bands) < 1 || max(l.blockWidth, l.blockHeight) > maxSide+1:
		return nil, errors.New("it gives no valid size")
	case !slices.Contains([]int{compressionNone, compressionLZW, compressionDeflate, compressionOldDeflate, compressionPackBits}, l.compression):
		return unsupported("compression %d", l.compression)
	case photometric > photometricRGB:
		name := map[int]string{3: "palette", 5: "CMYK", 6: "YCbCr", 8: "Lab"}[photometric]
		return unsupported("colour model %s", cmp.Or(name, strconv.Itoa(photometric)))
	case l.bands > maxBands:
		return unsupported("over %d bands", maxBands)
	case !slices.Contains([]int{8, 16, 32, 64}, depth) || l.format == formatFloat && depth == 8 ||
		slices.ContainsFunc(d.integers(tagBitsPerSample, maxBands), func(bits int64) bool { return bits != int64(depth) }):
		return unsupported("%d-bit samples, or bands of several depths", depth)
	case l.format > formatFloat || l.predictor > predictorFloat || number(tagFillOrder, 1) != 1:
		return unsupported("complex samples, or an unusual predictor or order of bits")
	}
	l.chooseBands()
	return l, nil
}

// chooseBands takes the first three bands as colour, or the first as grey if
// there are fewer. GIS tools call a file grey whatever its number of bands.
func (l *bandLayout) chooseBands() {
	const premultiplied, straight = 1, 2
	extra := l.integers(tagExtraSamples, int64(l.bands-1))
	l.alpha = slices.IndexFunc(extra, func(role int64) bool { return role == premultiplied || role == straight })
	if l.alpha >= 0 {
		l.alpha += l.bands - len(extra)
	}
	for band := 0; band < l.bands && len(l.colours) < 3; band++ {
		if band != l.alpha {
			l.colours = append(l.colours, band)
		}
	}
	if len(l.colours) < 3 {
		l.colours = l.colours[:1]
	}
}

func (l *bandLayout) decodeBytes() int64 {
	const sampleBytes = 4 + 2 // As a float, and in 16 bits.
	return int64(l.width)*int64(l.height)*int64(sampleBytes*len(l.colours)+1) +
		int64(2*l.blockWidth*l.interleaved*l.sampleBytes) + stretchBytes
}

func (l *bandLayout) decode() (*raster, error) {
	across, down := (l.width+l.blockWidth-1)/l.blockWidth, (l.height+l.blockHeight-1)/l.blockHeight
	blocks := across * down * (l.bands / l.interleaved)
	offsets, sizes := l.integers(tagStripOffsets, int64(blocks)), l.integers(tagStripBytes, int64(blocks))
	if l.tiled {
		offsets, sizes = l.integers(tagTileOffsets, int64(blocks)), l.integers(tagTileBytes, int64(blocks))
	}
	if len(offsets) < blocks || len(sizes) < blocks {
		return nil, errors.New("its list of strips or tiles is short")
	}
	s := newSamples(l.width, l.height, len(l.colours))
	for i := range blocks {
		firstBand, place := i/(across*down), i%(across*down)
		if l.interleaved == 1 && firstBand != l.alpha && !slices.Contains(l.colours, firstBand) {
			continue
		}
		// GDAL leaves out the blocks that hold no data.
		if offsets[i] == 0 && sizes[i] == 0 {
			continue
		}
		block, err := l.decompress(io.NewSectionReader(l.data, offsets[i], sizes[i]))
		if err == nil {
			err = l.readBlock(s, block, place%across*l.blockWidth, place/across*l.blockHeight, firstBand)
		}
		if err != nil {
			return nil, err
		}
	}
	if noData, err := strconv.ParseFloat(l.text(tagNoData), 64); err == nil {
		s.hide(float32(noData))
	}
	inverted := l.has(tagPhotometric) && l.number(tagPhotometric) == photometricInverted
	if l.format == formatUnsigned && l.sampleBytes <= 2 {
		return s.raster(0, l.opaque(), l.sampleBytes == 2, inverted), nil
	}
	black, white := s.levels()
	return s.raster(black, white, true, inverted), nil
}

// opaque is the alpha of a pixel that hides all behind it.
func (l *bandLayout) opaque() float32 {
	switch l.format {
	case formatFloat:
		return 1
	case formatSigned:
		return float32(math.Ldexp(1, 8*l.sampleBytes-1) - 1)
	}
	return float32(math.Ldexp(1, 8*l.sampleBytes) - 1)
}

func (l *bandLayout) decompress(block io.Reader) (io.Reader, error) {
	switch l.compression {
	case compressionLZW:
		return lzw.NewReader(block, lzw.MSB, 8), nil
	case compressionDeflate, compressionOldDeflate:
		return zlib.NewReader(block)
	case compressionPackBits:
		return &packBits{in: bufio.NewReader(block)}, nil
	}
	return block, nil
}

func (l *bandLayout) readBlock(s *samples, block io.Reader, left, top, firstBand int) error {
	row := make([]byte, l.blockWidth*l.interleaved*l.sampleBytes)
	scratch := make([]byte, len(row))
	halfOpaque := l.opaque() / 2
	for y := top; y < min(top+l.blockHeight, l.height); y++ {
		if _, err := io.ReadFull(block, row); err != nil {
			return err
		}
		l.undoPredictor(row, scratch)
		for band := range l.interleaved {
			channel := slices.Index(l.colours, firstBand+band)
			if channel < 0 && firstBand+band != l.alpha {
				continue
			}
			for x := range min(l.blockWidth, l.width-left) {
				value, pixel := l.sample(row[(x*l.interleaved+band)*l.sampleBytes:]), y*l.width+left+x
				if channel >= 0 {
					s.values[pixel*s.channels+channel] = value
				} else if value < halfOpaque {
					s.hidden[pixel] = true
				}
			}
		}
	}
	return nil
}

// undoPredictor leaves a row's samples in the file's byte order.
func (l *bandLayout) undoPredictor(row, scratch []byte) {
	size := l.sampleBytes
	// place is the position within a sample of its ith most significant byte.
	place := func(i int) int {
		if l.order == littleEndian {
			return size - 1 - i
		}
		return i
	}
	switch l.predictor {
	case predictorHorizontal:
		for step, at := size*l.interleaved, size*l.interleaved; at < len(row); at += size {
			for i, sum := size-1, 0; i >= 0; i-- {
				sum = sum>>8 + int(row[at+place(i)]) + int(row[at-step+place(i)])
				row[at+place(i)] = byte(sum)
			}
		}
	case predictorFloat:
		// The row holds differences of bytes, the most significant of all samples first.
		for i := l.interleaved; i < len(row); i++ {
			row[i] += row[i-l.interleaved]
		}
		copy(scratch, row)
		count := len(row) / size
		for i := range size {
			for n, b := range scratch[i*count:][:count] {
				row[n*size+place(i)] = b
			}
		}
	}
}

func (l *bandLayout) sample(b []byte) float32 {
	var bits uint64
	switch l.sampleBytes {
	case 1:
		bits = uint64(b[0])
	case 2:
		bits = uint64(l.order.Uint16(b))
	case 4:
		bits = uint64(l.order.Uint32(b))
	default:
		bits = l.order.Uint64(b)
	}
	switch unused := 64 - 8*l.sampleBytes; {
	case l.format == formatSigned:
		return float32(int64(bits<<unused) >> unused)
	case l.format != formatFloat:
		return float32(bits)
	case l.sampleBytes == 2:
		return halfFloat(uint32(bits))
	case l.sampleBytes == 4:
		return math.Float32frombits(uint32(bits))
	}
	return float32(math.Float64frombits(bits))
}

func halfFloat(bits uint32) float32 {
	const sign, exponent, biasDifference = 0x8000, 0x7c00, 0x1p112
	if bits&exponent == exponent {
		return float32(math.NaN())
	}
	return math.Float32frombits(bits&sign<<16|bits&^sign<<13) * biasDifference
}

// packBits undoes TIFF's run-length coding.
type packBits struct {
	in      *bufio.Reader
	run     [128]byte
	pending []byte
}

func (p *packBits) Read(out []byte) (int, error) {
	for len(p.pending) == 0 {
		code, err := p.in.ReadByte()
		switch n := int(int8(code)); {
		case err != nil, n == -128:
		case n >= 0:
			p.pending = p.run[:n+1]
			_, err = io.ReadFull(p.in, p.pending)
		default:
			p.pending = p.run[:1-n]
			code, err = p.in.ReadByte()
			for i := range p.pending {
				p.pending[i] = code
			}
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(out, p.pending)
	p.pending = p.pending[n:]
	return n, nil
}
