package photo

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// format is a kind of file that can be decoded.
type format struct {
	name   string
	header func(*io.SectionReader) (header, error)
	decode func(*io.SectionReader) (*raster, error)
}

var (
	jpegFormat = &format{"jpeg", jpegHeader, decodeJPEG}
	pngFormat  = &format{"png", pngHeader, decodePNG}
	tiffFormat = &format{"tiff", tiffHeader, decodeTIFF}
	webpFormat = &format{"webp", webpHeader, decodeWebP}
	bmpFormat  = &format{"bmp", bmpHeader, decodeBMP}
	heicFormat = &format{"heic", heicHeader, decodeHEIC}
)

var (
	errEmpty   = errors.New("the file is empty; copy it again from its source")
	errUnknown = errors.New("not a JPEG, PNG, TIFF, WebP, BMP or HEIC file, whatever its name; " +
		"copy it again from its source, or convert it")
	errRAW = errors.New("camera RAW is not read; convert it to JPEG or TIFF first, " +
		"for example with `darktable-cli FILE photo.jpg`")
	errVideo = errors.New("a video, not a photo; `tiepoint run` chooses frames from it, " +
		"and `ffmpeg -ss SECONDS -i FILE -frames:v 1 photo.png` saves one")
)

// signatures are tried in order; "?" stands for any byte.
var signatures = []struct {
	start  string
	format *format
	err    error
}{
	{"\xff\xd8\xff", jpegFormat, nil},
	{"\x89PNG\r\n\x1a\n", pngFormat, nil},
	{"RIFF????WEBP", webpFormat, nil},
	{"BM?????????????\x00\x00\x00", bmpFormat, nil},
	{"II*\x00????CR", nil, errRAW},
	{"II*\x00", tiffFormat, nil},
	{"MM\x00*", tiffFormat, nil},
	{"II+\x00", tiffFormat, nil},
	{"MM\x00+", tiffFormat, nil},
	{"IIRO", nil, errRAW},
	{"IIRS", nil, errRAW},
	{"MMOR", nil, errRAW},
	{"IIU\x00", nil, errRAW},
	{"II????HEAPCCDR", nil, errRAW},
	{"FUJIFILMCCD-RAW", nil, errRAW},
	{"FOVb", nil, errRAW},
	{"\x00MRM", nil, errRAW},
	{"RIFF????AVI ", nil, errVideo},
	{"\x1a\x45\xdf\xa3", nil, errVideo},
	{"\x00\x00\x01\xba", nil, errVideo},
	{"\x00???moov", nil, errVideo},
	{"\x00???wide", nil, errVideo},
	{"GIF8?a", nil, unsupportedError("GIF")},
	{"\xff\x0a", nil, unsupportedError("JPEG XL")},
	{"\x00\x00\x00\x0cJXL ", nil, unsupportedError("JPEG XL")},
	{"\x00\x00\x00\x0cjP  ", nil, unsupportedError("JPEG 2000")},
	{"\xff\x4f\xff\x51", nil, unsupportedError("JPEG 2000")},
	{"\x76\x2f\x31\x01", nil, unsupportedError("OpenEXR")},
	{"8BPS", nil, unsupportedError("Photoshop's format")},
	{"P5\n", nil, unsupportedError("PGM")},
	{"P6\n", nil, unsupportedError("PPM")},
}

// Extensions only settle what the content leaves open.
var (
	photoExtensions = strings.Fields(".jpg .jpeg .jpe .jfif .png .tif .tiff .webp .bmp .heic .heif .hif .avif .pgm .ppm .tga")
	rawExtensions   = strings.Fields(".3fr .arw .cr2 .cr3 .crw .dcr .dng .erf .fff .gpr .iiq .kdc .mef .mos .mrw .nef .nrw " +
		".orf .pef .raf .rw2 .rwl .sr2 .srf .srw .x3f")
	videoExtensions = strings.Fields(".360 .3gp .avi .flv .insv .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .mxf .webm .wmv")
)

func hasExtension(name string, extensions []string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(name)))
}

// identify finds the format of a file, or says what else the file is.
func identify(data *io.SectionReader, name string) (*format, error) {
	if data.Size() == 0 {
		return nil, errEmpty
	}
	head, err := readAt(data, 0, min(data.Size(), 64))
	if err != nil {
		return nil, unreadable(err)
	}
	if startsWith(head, "\x00\x00??ftyp????") {
		return identifyBrands(head)
	}
	for _, s := range signatures {
		if !startsWith(head, s.start) {
			continue
		}
		// Most RAW files are TIFFs whose first picture is a thumbnail.
		if s.format == tiffFormat && (holdsRAW(data) || hasExtension(name, rawExtensions)) {
			return nil, errRAW
		}
		return s.format, s.err
	}
	switch {
	case hasExtension(name, rawExtensions):
		return nil, errRAW
	case hasExtension(name, videoExtensions):
		return nil, errVideo
	case startsWith(head, "version https://git-lfs"):
		return nil, fmt.Errorf("a Git LFS pointer, so run `git lfs pull`: %w", errUnknown)
	}
	return nil, errUnknown
}

// identifyBrands tells apart the users of the ISO base media container.
func identifyBrands(head []byte) (*format, error) {
	head = head[:min(len(head), int(bigEndian.Uint32(head)))]
	for i := 8; i+4 <= len(head); i += 4 {
		switch string(head[i : i+4]) {
		case "heic", "heix", "heim", "heis":
			return heicFormat, nil
		case "avif", "avis":
			return nil, unsupportedError("AVIF")
		case "crx ":
			return nil, errRAW
		case "M4A ":
			return nil, errUnknown
		}
	}
	return nil, errVideo
}

func startsWith(head []byte, pattern string) bool {
	if len(head) < len(pattern) {
		return false
	}
	for i := range len(pattern) {
		if pattern[i] != '?' && pattern[i] != head[i] {
			return false
		}
	}
	return true
}
