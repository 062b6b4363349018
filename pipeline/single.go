package pipeline

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// DetectPhoto returns the keypoints of one photo, in the detector's order. A
// nil config means the default preset.
func DetectPhoto(ctx context.Context, config *configs.Config, path string) ([]feature.Keypoint, error) {
	config = Job{Config: config}.withDefaults().Config
	if err := validateConfig(config); err != nil {
		return nil, err
	}
	file, err := chain.OpenFile(path, maskPath(config.Masks, filepath.Base(path)))
	if err != nil {
		return nil, err
	}
	return chain.Detect(ctx, config, file)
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
	// Distortion is as in geometry.Result. Where it is not zero, or a camera is no
	// plain pinhole, F and H hold for undistorted pixels.
	Distortion [2]float64
}

// MatchPhotos runs the stages on two photos and stores nothing. It takes
// Config, Threads, Customize and Progress from the job.
func MatchPhotos(ctx context.Context, job Job, pathA, pathB string) (*Pair, error) {
	job = job.withDefaults()
	if err := job.validateStages(); err != nil {
		return nil, err
	}
	// A lone pair has no set to be judged in.
	job.Config = job.Config.Clone()
	job.Config.Graph = configs.Graph{Method: "none"}
	var files [2]*chain.File
	records := make([]photoRecord, 2)
	for i, path := range []string{pathA, pathB} {
		var err error
		if files[i], err = chain.OpenFile(path, maskPath(job.Config.Masks, filepath.Base(path))); err != nil {
			return nil, err
		}
		files[i].Info.Equirectangular = isSphere(job.Config.Camera, files[i].Info)
		records[i] = photoRecord{Name: filepath.ToSlash(path), Info: files[i].Info}
	}
	cameras, err := pairCameras(job.Config.Camera, records)
	if err != nil {
		return nil, err
	}
	r := &run{Job: job, stats: stats.NewCounter(), progress: &reporter{listener: job.Progress}}
	if r.chain, err = newChain(ctx, job, true, r.stats, r.progress); err != nil {
		return nil, err
	}
	defer r.chain.Close()
	pair, confidence, err := r.tryPair(ctx, files, cameras)
	if err != nil || confidence >= geometry.Confident || job.Config.Rescue.Method != "lightglue" {
		return pair, err
	}

	r.progress.notef("The pair failed or is doubtful: trying again with ALIKED and LightGlue.")
	second, err := r.secondRun(ctx)
	if err != nil {
		return nil, err
	}
	defer second.chain.Close()
	again, secondConfidence, err := second.tryPair(ctx, files, cameras)
	if err != nil || secondConfidence >= geometry.Confident {
		return again, err
	}
	return pair, nil
}

// tryPair gives a confidence of 0 to a pair without a geometry.
func (r *run) tryPair(ctx context.Context, files [2]*chain.File, cameras *cameraGroups) (pair *Pair, confidence float64, err error) {
	c := r.chain
	quarters, err := quartersOfPair(ctx, c, files)
	if err != nil {
		return nil, 0, err
	}
	var views [2]chain.View
	err = workers.Each(ctx, r.Threads, 2, func(ctx context.Context, i int) (err error) {
		views[i], err = extractView(ctx, c, files[i], quarters[i])
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	return relate(ctx, c, views[0], views[1], cameras)
}

func extractView(ctx context.Context, c *chain.Chain, file *chain.File, quarters int) (v chain.View, err error) {
	for _, pass := range c.Passes(file.Info) {
		pass.Quarters = quarters
		if v.Final, err = c.Extract(ctx, file, pass); err != nil {
			return v, err
		}
		if len(v.Final.Upright.Frames) == 0 {
			return v, file.NoKeypoints()
		}
		if !pass.Fine {
			v.Coarse = v.Final
		}
	}
	return v, nil
}

func relate(ctx context.Context, c *chain.Chain, a, b chain.View, cameras *cameraGroups) (pair *Pair, confidence float64, err error) {
	a.Intrinsics, b.Intrinsics = cameras.intrinsics(0), cameras.intrinsics(1)
	tentative, err := c.Match(ctx, a, b)
	if err != nil {
		return nil, 0, err
	}
	cameras.calibrateFisheye(a, b, tentative)
	a.Lens, b.Lens = cameras.lens(0), cameras.lens(1)
	toA, toB := chain.Affine(a.Final.ToStored), chain.Affine(b.Final.ToStored)
	found := chain.InStoredPixels(c.Verify(a, b, tentative), toA, toB)
	framesA, framesB := toA.Frames(a.Final.Upright.Frames), toB.Frames(b.Final.Upright.Frames)
	pair = &Pair{
		Label: chain.Label(found.Kind), F: found.F, H: found.H, Distortion: found.Distortion,
		Keypoints: [2]int{len(framesA), len(framesB)}, Tentative: len(tentative.Matches),
	}
	if pair.Label == colmap.Calibrated {
		pair.E = chain.Essential(pair.F, cameras.of(0).Camera, cameras.of(1).Camera)
	}
	matches := found.Inliers
	if c.Estimator == nil {
		matches = tentative.Matches
	}
	for _, m := range matches {
		pair.Matches = append(pair.Matches, [4]float32{framesA[m.A].X, framesA[m.A].Y, framesB[m.B].X, framesB[m.B].Y})
	}
	if len(found.Inliers) > 0 {
		confidence = cmp.Or(found.Confidence, 1)
	}
	return pair, confidence, nil
}
