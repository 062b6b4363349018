package photo

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Limits of size, checked before any pixel is decoded.
const (
	maxPixels = 1 << 28
	maxSide   = 65535
	minSide   = 16
)

// Info is what the header and the EXIF and XMP tags of a photo say.
type Info struct {
	// Format is "jpeg", "png", "tiff", "webp", "bmp" or "heic".
	Format string
	// Width and Height count stored pixels.
	Width, Height int
	// Orientation is the EXIF value, from 1 (stored upright) to 8.
	Orientation int
	// Make and Model name the camera, and may be empty.
	Make, Model string
	// Serial and LensSerial tell equal bodies and lenses apart, and LensModel
	// names the lens. Each may be empty.
	Serial, LensSerial, LensModel string
	// Focal is the focal length in stored pixels, or 0 if it is unknown.
	Focal float64
	// FocalMM is the lens's focal length in millimetres, or 0. It tells zoom
	// settings apart even where Focal is unknown.
	FocalMM float64
	// DigitalZoom is the factor by which the camera cropped and enlarged: 0 or 1
	// for none. Some cameras include it in the tags that give Focal, some do not.
	DigitalZoom float64
	// Equirectangular is set for a full sphere, 360° by 180°, whose XMP says so.
	Equirectangular bool
	// Taken is the time of capture in Unix nanoseconds, or 0. A camera's clock
	// without a time zone is read as UTC.
	Taken int64
	// GPS is nil without a position.
	GPS *GPS
	// NoAltitude is set if GPS has only latitude and longitude.
	NoAltitude bool
	// PixelRevision is raised for a kind of file when [Load] comes to give other
	// pixels or another mask for it. It belongs in the key of stored results.
	PixelRevision int
	// ColmapNote is empty if COLMAP's mapper reads files of this kind. Otherwise it says
	// what that costs, in the same words for all files of the kind.
	ColmapNote string
	// DecodeBytes is the memory that decoding takes. See [Info.PeakBytes].
	DecodeBytes int64
}

// GPS is a WGS 84 position: signed degrees, and metres above sea level. A
// missing altitude is 0: see [Info.NoAltitude].
type GPS struct {
	Latitude, Longitude, Altitude float64
}

// PeakBytes estimates the most memory that [Load] holds at once, its result
// included.
func (i Info) PeakBytes(o Options) int64 {
	width, height := reducedSize(i.Width, i.Height, o.MaxSize)
	const buffers = 1 << 20
	peak := buffers + i.DecodeBytes + 4*int64(width)*int64(height)
	if o.Mask != "" {
		peak += 4 * int64(i.Width) * int64(i.Height) // A mask may be saved in colour.
	}
	return peak
}

// ReadInfo reads the header and the EXIF tags of a photo, and no pixels. It
// refuses one with a side under 16 or over 65535 pixels, with over 2²⁸ pixels,
// or with too few bytes for its size. Damaged tags are treated as absent.
func ReadInfo(path string) (Info, error) {
	var info Info
	err := withPhoto(path, func(f *file) error {
		info = f.info
		return nil
	})
	return info, err
}

// header is what a format's reader finds without decoding.
type header struct {
	width, height int
	// exif holds a TIFF structure, or is nil.
	exif *io.SectionReader
	// xmp holds an XMP packet, or is nil.
	xmp io.Reader
	// upright is set if the decoder turns the pixels itself.
	upright bool
	// minBytes is the least that a file of this size can be compressed to.
	minBytes      int64
	decodeBytes   int64
	pixelRevision int
}

func (h header) pixels() int64 { return int64(h.width) * int64(h.height) }

// file is an open photo whose header has passed the limits.
type file struct {
	data   *io.SectionReader
	format *format
	info   Info
}

// withPhoto opens a photo for use, and puts its path before any error.
func withPhoto(path string, use func(*file) error) error {
	err := withContent(path, func(data *io.SectionReader) (err error) {
		defer func() {
			if r := recover(); r != nil {
				err = damaged(fmt.Errorf("the decoder failed: %v", r))
			}
		}()
		f, err := inspect(data, path)
		if err != nil {
			return err
		}
		return use(f)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

var errIrregular = errors.New("not a regular file; give a photo on disk, not a folder, pipe or device")

func withContent(path string, use func(*io.SectionReader) error) error {
	// Opening a pipe would block, so look first.
	stat, err := os.Stat(path)
	if err != nil {
		return unreadable(err)
	}
	if !stat.Mode().IsRegular() {
		return errIrregular
	}
	f, err := os.Open(path)
	if err != nil {
		return unreadable(err)
	}
	defer f.Close()
	return use(io.NewSectionReader(f, 0, stat.Size()))
}

func inspect(data *io.SectionReader, name string) (*file, error) {
	format, err := identify(data, name)
	if err != nil {
		return nil, err
	}
	h, err := format.header(data)
	if err != nil {
		return nil, damaged(err)
	}
	switch {
	case h.width > maxSide || h.height > maxSide || h.pixels() > maxPixels:
		return nil, fmt.Errorf("%dx%d pixels are over the limit of %d million, or of %d a side; reduce the photo",
			h.width, h.height, maxPixels/1_000_000, maxSide)
	case h.width < minSide || h.height < minSide:
		return nil, fmt.Errorf("%dx%d pixels are too few to match; use a photo of at least %dx%d",
			h.width, h.height, minSide, minSide)
	case data.Size() < h.minBytes:
		return nil, damaged(fmt.Errorf("%d bytes cannot hold %dx%d pixels", data.Size(), h.width, h.height))
	}
	info := Info{Format: format.name, Width: h.width, Height: h.height, Orientation: 1, DecodeBytes: h.decodeBytes}
	info.ColmapNote, info.PixelRevision = colmapNote(format), h.pixelRevision
	if h.exif != nil {
		readEXIF(h.exif, &info)
	}
	if h.xmp != nil {
		readXMP(h.xmp, &info)
	}
	if h.upright {
		info.Orientation = 1
	}
	return &file{data: data, format: format, info: info}, nil
}

func colmapNote(f *format) string {
	const cost = ": mapping works, but points get no colour from these photos, and undistortion " +
		"(so dense stereo and splatting) leaves them out; convert them to JPEG or PNG if you need that"
	switch f {
	case heicFormat:
		return "COLMAP 3.8 and pycolmap 4.2 cannot read HEIC" + cost
	case webpFormat:
		return "pycolmap 4.2 cannot read WebP" + cost
	}
	return ""
}

func unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	remedy := "check the disk, and any link on the way"
	switch {
	case errors.Is(err, fs.ErrPermission):
		remedy = "give yourself the right to read it"
	case errors.Is(err, fs.ErrNotExist):
		remedy = "check the name, and the target if it is a link"
	}
	return fmt.Errorf("cannot be read: %w; %s", err, remedy)
}

// unsupportedError names a valid kind of file that has no decoder here.
type unsupportedError string

func (e unsupportedError) Error() string {
	return string(e) + " is not supported; save the photo as an ordinary JPEG or PNG"
}

// damaged explains an error of a decoder.
func damaged(err error) error {
	if _, ok := errors.AsType[unsupportedError](err); ok {
		return err
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return unreadable(err)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("truncated: the file ends before the photo does; copy it again from its source")
	}
	cause, _, _ := strings.Cut(err.Error(), "\n") // WebAssembly adds a stack trace.
	return fmt.Errorf("truncated or damaged (%s); copy it again from its source", cause)
}

// readAt returns exactly size bytes, and never allocates more than data holds.
func readAt(data *io.SectionReader, offset, size int64) ([]byte, error) {
	if offset < 0 || size < 0 || size > data.Size()-offset {
		return nil, io.ErrUnexpectedEOF
	}
	buffer := make([]byte, size)
	_, err := io.ReadFull(io.NewSectionReader(data, offset, size), buffer)
	return buffer, err
}

// rewound returns a reader of all the data with a position of its own.
func rewound(data *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(data, 0, data.Size())
}
