package mapper

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

// COLMAP's mappers hold each principal point where the database has it. That of an
// industrial camera or a cropped video can be 20 pixels off, which bends the model.
// Freeing it is ill-posed unless many photos share it, so a second bundle adjustment
// is only a proposal.
const (
	// freedFolder, inside a model's, holds that proposal.
	freedFolder = "freed"
	// photosPerCentre, on average, make it worth trying.
	photosPerCentre = 5
	// freedError is the share of the reprojection error under which it is taken.
	freedError = 0.85
)

func (in *input) camerasShared() bool { return len(in.images) >= photosPerCentre*len(in.cameras) }

// readBetter reads a model, or its proposal if that fits clearly better.
func (in *input) readBetter(folder string) (*sparse.Model, error) {
	held, err := sparse.Read(folder)
	if err != nil {
		return nil, err
	}
	freed, err := sparse.Read(filepath.Join(folder, freedFolder))
	if errors.Is(err, fs.ErrNotExist) {
		return held, nil
	} else if err != nil {
		return nil, err
	}
	var meanErrors [2]float64
	for i, model := range [2]*sparse.Model{held, freed} {
		if meanErrors[i], err = in.meanError(model); err != nil {
			return nil, err
		}
	}
	if meanErrors[1] < freedError*meanErrors[0] {
		return freed, nil
	}
	return held, nil
}

// meanError does not use those that the points store: not every COLMAP updates them.
func (in *input) meanError(model *sparse.Model) (float64, error) {
	views, err := in.views(model)
	if err != nil {
		return 0, err
	}
	var sum, count float64
	for _, p := range model.Points {
		for _, o := range p.Track {
			sum += min(maxError, views[in.photoOf[int(o.Image)]].reprojectionError(p.Position, o.Keypoint))
			count++
		}
	}
	return sum / count, nil
}
