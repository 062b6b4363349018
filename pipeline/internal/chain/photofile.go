package chain

import (
	"encoding/binary"
	"errors"

	"github.com/tiepoint-sfm/tiepoint/internal/output/report"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// UnusableError is a fault of one photo, which must not stop the others.
type UnusableError struct{ Path, Reason string }

func (e UnusableError) Error() string { return e.Path + ": " + e.Reason }

// File is a photo whose header has been read.
type File struct {
	// Mask is a path, or empty.
	Path, Mask string
	Info       photo.Info
}

// OpenFile reads a photo's header.
func OpenFile(path, mask string) (*File, error) {
	file := &File{Path: path, Mask: mask}
	var err error
	if file.Info, err = photo.ReadInfo(path); err != nil {
		return nil, file.Unusable(err)
	}
	return file, nil
}

// Unusable takes an error that wraps its cause in the photo's path.
func (f *File) Unusable(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return UnusableError{f.Path, err.Error()}
}

// NoKeypoints is the error for a photo in which nothing was found.
func (f *File) NoKeypoints() error {
	return UnusableError{f.Path, "no keypoints found: the photo is blank, or all of it is masked"}
}

func (p Pass) loadOptions(file *File) photo.Options {
	return photo.Options{MaxSize: p.MaxSize, Mask: file.Mask}
}

func workingPixels(info photo.Info, maxSize int) float64 {
	pixels := float64(info.Width) * float64(info.Height)
	if side := max(info.Width, info.Height); maxSize > 0 && side > maxSize {
		shrink := float64(maxSize) / float64(side)
		pixels *= shrink * shrink
	}
	return pixels
}

// PeakBytes estimates the memory that a pass takes on a photo.
func (c *Chain) PeakBytes(file *File, p Pass) int64 {
	const (
		bytesPerPixel        = 16  // the larger of the detector's worst case and the pyramid
		networkBytesPerPixel = 240 // ALIKED's maps, and the runtime's for a strip
		bytesPerKeypoint     = 1024
		bytesPerWorker       = 48 << 20
	)
	perPixel := int64(bytesPerPixel)
	if _, isNetwork := c.Detector.(*models.Extractor); isNetwork {
		perPixel += networkBytesPerPixel
	}
	return file.Info.PeakBytes(p.loadOptions(file)) + int64(workingPixels(file.Info, p.MaxSize))*perPixel +
		int64(p.MaxKeypoints)*bytesPerKeypoint + bytesPerWorker
}

func (c *Chain) load(file *File, p Pass) (*photo.Photo, error) {
	defer c.stats.Stopwatch().Lap(stats.Read)
	loaded, err := photo.Load(file.Path, p.loadOptions(file))
	if err != nil {
		return nil, file.Unusable(err)
	}
	p.turn(loaded)
	return loaded, nil
}

func (c *Chain) thumbnail(loaded *photo.Photo) []byte {
	defer c.stats.Stopwatch().Lap(stats.Report)
	thumbnail := report.NewThumbnail(loaded.Image, loaded.ToStored)
	data, _ := binary.Append(nil, binary.LittleEndian, thumbnail.ToStored)
	return append(data, thumbnail.JPEG...)
}

// DecodeThumbnail reads the thumbnail that is kept with a photo's features.
func DecodeThumbnail(data []byte) (thumbnail report.Thumbnail, err error) {
	n, err := binary.Decode(data, binary.LittleEndian, &thumbnail.ToStored)
	thumbnail.JPEG = data[n:]
	return thumbnail, err
}
