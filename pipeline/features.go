package pipeline

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/output/report"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// unusableError is a fault of one photo, which must not stop the others.
type unusableError struct{ path, reason string }

func (e unusableError) Error() string { return e.path + ": " + e.reason }

// photoFile is a photo whose header has been read.
type photoFile struct {
	path, mask string
	info       photo.Info
}

func openPhoto(path, mask string) (*photoFile, error) {
	file := &photoFile{path: path, mask: mask}
	var err error
	if file.info, err = photo.ReadInfo(path); err != nil {
		return nil, file.unusable(err)
	}
	return file, nil
}

// unusable takes an error that wraps its cause in the photo's path.
func (f *photoFile) unusable(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return unusableError{f.path, err.Error()}
}

func (f *photoFile) noKeypoints() error {
	return unusableError{f.path, "no keypoints found: the photo is blank, or all of it is masked"}
}

func (f *photoFile) contentKey() (store.Key, error) {
	pixels, err := store.FileKey(f.path)
	if err != nil {
		return store.Key{}, f.unusable(err)
	}
	var mask store.Key
	if f.mask != "" {
		if mask, err = store.FileKey(f.mask); err != nil {
			return store.Key{}, unusableError{f.path, fmt.Sprintf("cannot read its mask: %v", err)}
		}
	}
	return store.NewKey(pixels, mask), nil
}

// pass is one extraction of a photo.
type pass struct {
	detector     detect.Detector
	maxSize      int
	maxKeypoints int
	// fine marks the full-size pass of coarse-to-fine matching.
	fine bool
}

func (e *engine) passes(info photo.Info) []pass {
	options := e.config.Detect
	passes := []pass{{e.Detector, options.MaxSize, options.MaxKeypoints, false}}
	if reduced := options.MaxSize > 0 && max(info.Width, info.Height) > options.MaxSize; reduced && options.CoarseToFine {
		passes = append(passes, pass{e.fineDetector, 0, options.FineKeypoints, true})
	}
	return passes
}

func (p pass) loadOptions(file *photoFile) photo.Options {
	return photo.Options{MaxSize: p.maxSize, Mask: file.mask}
}

// peakBytes estimates the memory that a pass takes.
func (e *engine) peakBytes(file *photoFile, p pass) int64 {
	const (
		bytesPerPixel    = 16 // the larger of the detector's worst case and the pyramid
		bytesPerKeypoint = 1024
		bytesPerWorker   = 48 << 20
	)
	pixels := float64(file.info.Width) * float64(file.info.Height)
	if side := max(file.info.Width, file.info.Height); p.maxSize > 0 && side > p.maxSize {
		shrink := float64(p.maxSize) / float64(side)
		pixels *= shrink * shrink
	}
	return file.info.PeakBytes(p.loadOptions(file)) + int64(pixels)*bytesPerPixel +
		int64(p.maxKeypoints)*bytesPerKeypoint + bytesPerWorker
}

func (e *engine) detect(ctx context.Context, file *photoFile, p pass) (*photo.Photo, []feature.Keypoint, error) {
	clock := e.tally.stopwatch()
	loaded, err := photo.Load(file.path, p.loadOptions(file))
	if err != nil {
		return nil, nil, file.unusable(err)
	}
	clock.lap(timeRead)
	keypoints, err := p.detector.Detect(ctx, loaded.Image)
	clock.lap(timeDetect)
	return loaded, keypoints, err
}

// extract runs the stages from a file to its features.
func (e *engine) extract(ctx context.Context, file *photoFile, p pass) (*store.Features, error) {
	loaded, keypoints, err := e.detect(ctx, file, p)
	if err != nil {
		return nil, err
	}
	clock := e.tally.stopwatch()
	image := loaded.Image
	upright := &feature.Set{Width: image.Width, Height: image.Height}
	features := &store.Features{Upright: upright, ToStored: loaded.ToStored}
	if len(keypoints) == 0 {
		return features, nil
	}
	if !p.fine {
		features.Thumbnail = encodeThumbnail(report.NewThumbnail(image, loaded.ToStored))
		clock.lap(timeReport)
	}

	pyramid := describe.NewPyramid(image)
	defer pyramid.Release()
	clock.lap(timeDescribe)
	if upright.Frames, err = e.Shaper.Shape(ctx, pyramid, keypoints); err != nil {
		return nil, err
	}
	clock.lap(timeShape)
	if upright.Frames, err = e.Orienter.Orient(ctx, pyramid, upright.Frames); err != nil {
		return nil, err
	}
	clock.lap(timeOrient)
	if upright.Descriptors, err = e.Describer.Describe(ctx, pyramid, upright.Frames); err != nil {
		return nil, err
	}
	if upright.Descriptors.Len() != len(upright.Frames) {
		return nil, fmt.Errorf("%T gave %d descriptors for %d frames", e.Describer, upright.Descriptors.Len(), len(upright.Frames))
	}
	clock.lap(timeDescribe)
	features.Oriented, err = e.orientedSet(ctx, pyramid, upright)
	clock.lap(timeOrient)
	return features, err
}

func encodeThumbnail(thumbnail report.Thumbnail) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, thumbnail.ToStored)
	return append(data, thumbnail.JPEG...)
}

func decodeThumbnail(data []byte) (thumbnail report.Thumbnail, err error) {
	n, err := binary.Decode(data, binary.LittleEndian, &thumbnail.ToStored)
	thumbnail.JPEG = data[n:]
	return thumbnail, err
}
