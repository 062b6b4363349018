package video

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/video/internal/jpegwrite"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// mostEncoders keep up with any decoder, and bound the frames in memory.
const mostEncoders = 4

// writer saves chosen frames while decoding goes on, and hands their memory back.
type writer struct {
	Extraction
	colours   colours
	spherical bool
	bounds    image.Rectangle

	encoders errgroup.Group
	broken   atomic.Bool
	spare    chan *frame
}

func newWriter(e Extraction, s source) *writer {
	e.Threads = min(max(e.Threads, 1), mostEncoders)
	w := &writer{Extraction: e, colours: newColours(s.stream), spherical: s.equirectangular(), spare: make(chan *frame, e.Threads+2)}
	w.encoders.SetLimit(e.Threads)
	return w
}

func (w *writer) spareFrame() *frame {
	select {
	case f := <-w.spare:
		return f
	default:
		return &frame{}
	}
}

func (w *writer) recycle(f *frame) {
	if f == nil {
		return
	}
	select {
	case w.spare <- f:
	default:
	}
}

func (w *writer) path(number int) string { return filepath.Join(w.Dir, FileName(number)) }

func (w *writer) write(f *frame) {
	w.bounds = f.Rect
	w.encoders.Go(func() error {
		defer w.recycle(f)
		w.colours.convert(f)
		err := w.save(f.number, f.YCbCr)
		if err != nil {
			w.broken.Store(true)
		}
		return err
	})
}

func (w *writer) failed() bool { return w.broken.Load() }

func (w *writer) wait() error { return w.encoders.Wait() }

func (w *writer) save(number int, picture *image.YCbCr) error {
	data := jpegwrite.Encode(picture)
	if w.spherical {
		const afterStartMarker = 2
		data = slices.Insert(data, afterStartMarker, sphereSegment()...)
	}
	return atomicfile.WriteBytes(w.path(number), data)
}

// sphereSegment is the XMP by which a 360° photo is known.
func sphereSegment() []byte {
	const xmp = "http://ns.adobe.com/xap/1.0/\x00" +
		`<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">` +
		`<rdf:Description rdf:about="" xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:ProjectionType="equirectangular"/>` +
		`</rdf:RDF></x:xmpmeta>`
	return append(binary.BigEndian.AppendUint16([]byte{0xff, 0xe1}, uint16(len(xmp)+2)), xmp...)
}

// finish does what needs the whole video seen: it removes the frames that were
// not kept, and cuts the bars off the others.
func (w *writer) finish(ctx context.Context, written, kept []pick, result *Result) error {
	for _, p := range written {
		if _, found := slices.BinarySearch(result.Frames, p.number); !found {
			if err := os.Remove(w.path(p.number)); err != nil {
				return err
			}
		}
	}
	picture := w.bounds
	if w.CropBars && !w.spherical {
		picture = commonBars(kept).inside(w.bounds)
	}
	result.Width, result.Height, result.Cropped = picture.Dx(), picture.Dy(), picture != w.bounds
	if !result.Cropped {
		return nil
	}
	return workers.Each(ctx, w.Threads, len(kept), func(_ context.Context, i int) error { return w.crop(kept[i].number, picture) })
}

func (w *writer) crop(number int, picture image.Rectangle) error {
	data, err := os.ReadFile(w.path(number))
	if err != nil {
		return err
	}
	decoded, err := jpeg.Decode(bytes.NewReader(data))
	whole, ok := decoded.(*image.YCbCr)
	if err != nil || !ok {
		return fmt.Errorf("%s changed after it was written: check the disk", w.path(number))
	}
	return w.save(number, whole.SubImage(picture).(*image.YCbCr))
}
