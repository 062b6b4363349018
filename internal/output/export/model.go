package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

// ModelFormats lists the formats that [WriteModel] writes.
var ModelFormats = []string{"splat", "nerfstudio", "ply"}

const (
	// markFile tells a data set of ours from a user's folder of that name.
	markFile = ".tiepoint"
	// OpenMVS has its own names for masks.
	openMVSMasksFolder, openMVSMaskExtension = "masks-openmvs", ".mask.png"
)

// Progress follows the photos that are undistorted. It gets one call at a time.
type Progress interface {
	Start(task string, total int)
	Step()
}

// WriteModel exports a reconstruction into a folder, in those of the options'
// formats that are [ModelFormats].
func WriteModel(ctx context.Context, m *sparse.Model, dir string, o Options) (Result, error) {
	e := &modelExporter{ctx: ctx, model: m, options: o}
	var result Result
	for _, format := range ModelFormats {
		if !o.Wants(format) {
			continue
		}
		folder := filepath.Join(dir, format)
		var err error
		switch format {
		case "splat":
			err = e.writeDataSet(folder, writeSplat, "sparse", openMVSMasksFolder)
		case "nerfstudio":
			err = e.writeDataSet(folder, writeNerfstudio, transformsFile, startingPointsFile)
		case "ply":
			err = cmp.Or(writePoints(filepath.Join(folder, "points.ply"), m), writeCameras(filepath.Join(folder, "cameras.ply"), m))
		}
		if err != nil {
			return result, err
		}
		result.Paths = append(result.Paths, folder)
	}
	return result, nil
}

type modelExporter struct {
	ctx     context.Context
	model   *sparse.Model
	options Options
	// written is nil until a format has its pictures; the next one copies them.
	written *pictures
}

// writeDataSet builds pictures, and the entries that describe writes, in a
// staging folder. Only then does it replace those of an earlier export, so that
// a failure loses nothing, no stale file stays, and a trainer's own files do.
func (e *modelExporter) writeDataSet(dir string, describe func(*pictures) error, entries ...string) error {
	entries = append([]string{picturesFolder, masksFolder}, entries...)
	if _, err := os.Stat(filepath.Join(dir, markFile)); err != nil {
		for _, name := range entries {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return fmt.Errorf("%s exists, and tiepoint did not write it: move it away, or choose another folder with -o", filepath.Join(dir, name))
			}
		}
	}
	staging := filepath.Join(dir, markFile+"-partial")
	if err := os.RemoveAll(staging); err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	p, err := e.stagePictures(staging)
	if err != nil {
		return err
	}
	if err := cmp.Or(describe(p), e.ctx.Err()); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, markFile), nil, 0o666); err != nil {
		return err
	}
	for _, name := range entries {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(staging, name), filepath.Join(dir, name)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	p.dir, e.written = dir, p
	return nil
}

func (e *modelExporter) stagePictures(dir string) (*pictures, error) {
	if p := e.written; p != nil {
		err := p.copyFolder(picturesFolder, pictureExtension, filepath.Join(dir, picturesFolder), pictureExtension)
		if err == nil && p.masked {
			err = p.copyFolder(masksFolder, maskExtension, filepath.Join(dir, masksFolder), maskExtension)
		}
		return &pictures{p.undistorted, dir, p.masked}, err
	}
	if len(e.model.Images) == 0 {
		return nil, errors.New("the model has no photos; map again")
	}
	u, err := undistort(e.model, e.options)
	if err != nil {
		return nil, err
	}
	return writePictures(e.ctx, u, dir, e.options)
}

// writeSplat writes the model twice: trainers read sparse/0, and OpenMVS and
// COLMAP's dense stereo read sparse.
func writeSplat(p *pictures) error {
	err := cmp.Or(p.Write(filepath.Join(p.dir, "sparse", "0")), p.Write(filepath.Join(p.dir, "sparse")))
	if err != nil || !p.masked {
		return err
	}
	return p.copyFolder(masksFolder, maskExtension, filepath.Join(p.dir, openMVSMasksFolder), openMVSMaskExtension)
}
