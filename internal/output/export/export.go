// Package export writes the keypoints and matches of a database, and its model,
// for other tools.
package export

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Formats lists the formats that [Write] writes.
var Formats = []string{"colmap", "pairs", "csv", "npz"}

var writers = map[string]func(*exporter) error{
	"colmap": (*exporter).writeCOLMAP,
	"pairs":  (*exporter).writePairList,
	"csv":    (*exporter).writeCSV,
	"npz":    (*exporter).writeNPZ,
}

// Options say what to export.
type Options struct {
	// Formats holds some of the names in [Formats] and [ModelFormats].
	Formats []string
	// Raw takes the matches before verification, in place of the inliers.
	Raw bool

	// Images is the folder of photos, and Masks empty or as the run's.
	Images, Masks string
	// MaxSize is the longest side of an undistorted picture, or 0 for no limit.
	MaxSize int
	// Threads is 0 for all cores.
	Threads int
	// Progress may be nil.
	Progress Progress
}

// Validate reports an unknown format, or a number out of range.
func (o Options) Validate() error {
	for _, format := range o.Formats {
		if all := slices.Concat(Formats, ModelFormats); !slices.Contains(all, format) {
			return fmt.Errorf("%q is not an export format: use %s", format, strings.Join(all, ", "))
		}
	}
	if o.MaxSize != 0 && o.MaxSize < smallestSide {
		return fmt.Errorf("--max-size %d is too small: use %d pixels or more, or 0 for the full size", o.MaxSize, smallestSide)
	}
	if o.Threads < 0 || o.Threads > mostThreads {
		return fmt.Errorf("--threads %d is out of range: use 1 to %d, or 0 for all cores", o.Threads, mostThreads)
	}
	return nil
}

// Wants reports whether any of the formats is to be written.
func (o Options) Wants(formats ...string) bool {
	return slices.ContainsFunc(formats, func(format string) bool { return slices.Contains(o.Formats, format) })
}

// Result tells what was exported.
type Result struct {
	// Paths lists the files written, and folders in place of their many files.
	Paths []string
	// Warnings say what a format could not hold.
	Warnings []string
}

// Write exports a database into a folder. Each file appears whole or not at all.
func Write(ctx context.Context, db *colmap.Reader, dir string, o Options) (Result, error) {
	if err := o.Validate(); err != nil {
		return Result{}, err
	}
	e := &exporter{ctx: ctx, db: db, dir: dir, raw: o.Raw}
	if err := e.read(); err != nil {
		return Result{}, err
	}
	for _, format := range Formats {
		if o.Wants(format) {
			if err := writers[format](e); err != nil {
				return e.Result, err
			}
		}
	}
	return e.Result, nil
}

type exporter struct {
	Result
	ctx    context.Context
	db     *colmap.Reader
	dir    string
	raw    bool
	photos []photo
	pairs  []pair
}

type photo struct {
	colmap.Image
	camera colmap.Camera
}

// pair has something to export.
type pair struct {
	colmap.PairSummary
	// a and b index exporter.photos.
	a, b  int
	count int
}

func (e *exporter) read() error {
	cameras, errCameras := e.db.Cameras()
	images, errImages := e.db.Images()
	if err := cmp.Or(errCameras, errImages); err != nil {
		return err
	}
	byID := map[int]colmap.Camera{}
	for _, camera := range cameras {
		byID[camera.ID] = camera
	}
	index := map[int]int{}
	for i, image := range images {
		index[image.ID] = i
		e.photos = append(e.photos, photo{image, byID[image.CameraID]})
	}
	for summary, err := range e.db.Pairs() {
		if err := cmp.Or(err, e.ctx.Err()); err != nil {
			return err
		}
		a, hasA := index[summary.A]
		b, hasB := index[summary.B]
		count := summary.Inliers
		if e.raw {
			count = summary.Matches
		}
		if hasA && hasB && count > 0 {
			e.pairs = append(e.pairs, pair{summary, a, b, count})
		}
	}
	return nil
}

func (e *exporter) keypoints(p photo) ([]feature.Frame, error) {
	frames, err := e.db.Keypoints(p.ID)
	return frames, cmp.Or(err, e.ctx.Err())
}

// matches returns those to export, and the pair's F.
func (e *exporter) matches(p pair) ([]feature.Match, [9]float64, error) {
	stored, err := e.db.Pair(p.A, p.B)
	if e.raw {
		stored.Inliers = stored.Matches
	}
	return stored.Inliers, stored.F, cmp.Or(err, e.ctx.Err())
}

// create writes a file below the folder and lists it in the result.
func (e *exporter) create(name string, fill func(*bufio.Writer) error) error {
	path := filepath.Join(e.dir, name)
	if err := writeFile(path, fill); err != nil {
		return err
	}
	e.Paths = append(e.Paths, path)
	return nil
}

// writeFile lets fill ignore errors of writing, which the buffer remembers.
func writeFile(path string, fill func(*bufio.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("%w; choose another folder with -o", err)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		out := bufio.NewWriter(w)
		return cmp.Or(fill(out), out.Flush())
	})
}
