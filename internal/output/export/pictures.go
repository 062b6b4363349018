package export

import (
	"bufio"
	"bytes"
	"context"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	photofile "github.com/tiepoint-sfm/tiepoint/photo"
)

const (
	picturesFolder, masksFolder     = "images", "masks"
	pictureExtension, maskExtension = ".jpg", ".png"
	pictureQuality                  = 95
	// pictureMemory, in bytes, bounds the photos under way. A larger one runs alone.
	pictureMemory = 2 << 30
	mostThreads   = 4096
)

// pictures are the undistorted ones that have been written below a folder.
type pictures struct {
	*undistorted
	dir string
	// masked is set if they have masks. Trainers take one for every picture, or none.
	masked bool
}

// writePictures fills dir/images, and dir/masks if any photo is masked.
func writePictures(ctx context.Context, u *undistorted, dir string, o Options) (*pictures, error) {
	threads := o.Threads
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	p := &pictures{undistorted: u, dir: dir}
	memory, masked := semaphore.NewWeighted(pictureMemory), make([]bool, len(u.sources))
	if o.Progress != nil {
		o.Progress.Start("Undistorting photos", len(u.sources))
	}
	var stepping sync.Mutex
	err := workers.Each(ctx, threads, len(u.sources), func(ctx context.Context, i int) error {
		s := u.sources[i]
		need := min(pictureMemory, s.info.PeakBytes(s.load)+5*int64(s.views[0].width*s.views[0].height))
		if err := memory.Acquire(ctx, need); err != nil {
			return err
		}
		defer memory.Release(need)
		var err error
		if masked[i], err = p.writeViews(ctx, s); err == nil && o.Progress != nil {
			stepping.Lock()
			defer stepping.Unlock()
			o.Progress.Step()
		}
		return err
	})
	if p.masked = slices.Contains(masked, true); err != nil || !p.masked {
		return p, err
	}
	return p, workers.Each(ctx, threads, len(u.sources), func(_ context.Context, i int) error {
		if masked[i] {
			return nil
		}
		for k, v := range u.sources[i].views {
			white := &image.Gray{Pix: bytes.Repeat([]byte{255}, v.width*v.height), Stride: v.width, Rect: image.Rect(0, 0, v.width, v.height)}
			if err := p.writeMask(u.sources[i].names[k], white); err != nil {
				return err
			}
		}
		return nil
	})
}

func (p *pictures) writeViews(ctx context.Context, s source) (masked bool, err error) {
	loaded, err := photofile.Load(s.path, s.load)
	if err == nil && s.sphereMask != nil {
		err = s.sphereMask.apply(loaded)
	}
	if err != nil {
		return false, err
	}
	for i, v := range s.views {
		picture, mask, err := warp(ctx, loaded, s.camera, v)
		if err == nil {
			err = writeFile(filepath.Join(p.dir, picturesFolder, s.names[i]+pictureExtension), func(w *bufio.Writer) error {
				return jpeg.Encode(w, picture, &jpeg.Options{Quality: pictureQuality})
			})
		}
		if err == nil && mask != nil {
			err = p.writeMask(s.names[i], mask)
		}
		if err != nil {
			return false, err
		}
	}
	return loaded.Image.Mask != nil, nil
}

func (p *pictures) writeMask(name string, mask *image.Gray) error {
	return writeFile(filepath.Join(p.dir, masksFolder, name+maskExtension), func(w *bufio.Writer) error {
		return (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, mask)
	})
}

// copyFolder gives each picture or mask a copy in another folder, with another extension.
func (p *pictures) copyFolder(folder, extension, to, toExtension string) error {
	for _, s := range p.sources {
		for _, name := range s.names {
			err := writeFile(filepath.Join(to, name+toExtension), func(w *bufio.Writer) error {
				file, err := os.Open(filepath.Join(p.dir, folder, name+extension))
				if err != nil {
					return err
				}
				defer file.Close()
				_, err = io.Copy(w, file)
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}
