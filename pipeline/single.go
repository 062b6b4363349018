package pipeline

import (
	"context"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// DetectPhoto returns the keypoints of one photo, in the detector's order. A
// nil config means the default preset.
func DetectPhoto(ctx context.Context, config *configs.Config, path string) ([]feature.Keypoint, error) {
	config = Job{Config: config}.withDefaults().Config
	if err := validateConfig(config); err != nil {
		return nil, err
	}
	file, err := openPhoto(path, maskPath(config.Masks, filepath.Base(path)))
	if err != nil {
		return nil, err
	}
	e := &engine{config: config, tally: newTally()}
	e.buildDetectors()
	passes := e.passes(file.info)
	loaded, keypoints, err := e.detect(ctx, file, passes[len(passes)-1])
	for i, k := range keypoints {
		keypoints[i] = affine(loaded.ToStored).keypoint(k)
	}
	return keypoints, err
}

// Pair is how two photos are related.
type Pair struct {
	// Label is [colmap.Undefined] if no geometry was found.
	Label colmap.Config
	// F, E and H are row-major, and zero if unknown. They lead from the first
	// photo to the second.
	F, E, H [9]float64
	// Matches holds x1, y1, x2, y2 of each inlier, or of each tentative match
	// if the configuration has no geometry.
	Matches [][4]float32
	// Keypoints counts those of each photo.
	Keypoints [2]int
	// Tentative counts the matches before geometry.
	Tentative int
}

// MatchPhotos runs the stages on two photos and stores nothing. It takes
// Config, Threads, Customize and Progress from the job.
func MatchPhotos(ctx context.Context, job Job, pathA, pathB string) (*Pair, error) {
	job = job.withDefaults()
	if err := job.validateStages(); err != nil {
		return nil, err
	}
	var files [2]*photoFile
	records := make([]photoRecord, 2)
	for i, path := range []string{pathA, pathB} {
		var err error
		if files[i], err = openPhoto(path, maskPath(job.Config.Masks, filepath.Base(path))); err != nil {
			return nil, err
		}
		records[i] = photoRecord{Name: filepath.ToSlash(path), Info: files[i].info}
	}
	cameras, err := groupCameras(job.Config.Camera, records)
	if err != nil {
		return nil, err
	}
	e, err := newEngine(ctx, job.Config, job.Customize, true, newTally(), &reporter{listener: job.Progress})
	if err != nil {
		return nil, err
	}
	defer e.close()

	var views [2]view
	err = workers.Each(ctx, job.Threads, 2, func(ctx context.Context, i int) (err error) {
		views[i], err = e.extractView(ctx, files[i])
		views[i].intrinsics = cameras.intrinsics(i)
		return err
	})
	if err != nil {
		return nil, err
	}
	return e.pair(views[0], views[1]), nil
}

func (e *engine) extractView(ctx context.Context, file *photoFile) (v view, err error) {
	for _, pass := range e.passes(file.info) {
		if v.final, err = e.extract(ctx, file, pass); err != nil {
			return v, err
		}
		if len(v.final.Upright.Frames) == 0 {
			return v, file.noKeypoints()
		}
		if !pass.fine {
			v.coarse = v.final
		}
	}
	return v, nil
}

func (e *engine) pair(a, b view) *Pair {
	tentative, verified := e.relate(a, b, nil)
	toA, toB := affine(a.final.ToStored), affine(b.final.ToStored)
	framesA, framesB := toA.frames(a.final.Upright.Frames), toB.frames(b.final.Upright.Frames)
	pair := &Pair{
		Label: colmap.Config(verified.Label),
		F:     mapFundamental(verified.F, toA, toB), H: mapHomography(verified.H, toA, toB),
		Keypoints: [2]int{len(framesA), len(framesB)}, Tentative: len(tentative.Matches),
	}
	if pair.Label == colmap.Calibrated {
		pair.E = essential(pair.F, a.intrinsics, b.intrinsics)
	}
	matches := verified.Inliers
	if e.Estimator == nil {
		matches = tentative.Matches
	}
	for _, m := range matches {
		pair.Matches = append(pair.Matches, [4]float32{framesA[m.A].X, framesA[m.A].Y, framesB[m.B].X, framesB[m.B].Y})
	}
	return pair
}
