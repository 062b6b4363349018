package configs

import "github.com/tiepoint-sfm/tiepoint/geometry"

// Geometry is the stage that verifies a pair.
type Geometry struct {
	Method     string  `key:"method" choices:"auto degensac homography none"`
	MaxError   float64 `key:"max_error" for:"auto degensac homography" range:"0 1000" doc:"The Sampson distance, in working pixels, that the model is fitted to. With auto, 0 follows the photos' size."`
	KeepError  float64 `key:"keep_error" for:"auto" range:"0 1000" doc:"The distance up to which a match is stored. 0 follows max_error."`
	Confidence float64 `key:"confidence" for:"degensac homography" range:"0.5 1" doc:"Sampling stops when the best model has been found with this probability."`
	MaxSamples int     `key:"max_samples" for:"auto degensac homography" range:"1 100000000" doc:"Sampling stops here at the latest."`
	MinInliers int     `key:"min_inliers" for:"auto degensac homography" range:"4 200000" doc:"The fewest inliers that verify a pair."`

	Coherence      bool `key:"coherence" for:"auto" doc:"Use only matches that their neighbours agree with."`
	RejectRepeats  bool `key:"reject_repeats" for:"auto" doc:"Drop matches between two copies of a repeated pattern."`
	PROSAC         bool `key:"prosac" for:"auto" doc:"Sample the best matches first."`
	SPRT           bool `key:"sprt" for:"auto" doc:"Stop scoring a model as soon as it is clearly bad."`
	PlaneTest      bool `key:"plane_test" for:"auto" doc:"Look off a dominant plane for the matches that fix the epipoles."`
	Refine         bool `key:"refine" for:"auto" doc:"Minimise the Sampson error itself."`
	CameraPrior    bool `key:"camera_prior" for:"auto" doc:"Prefer geometries that fit priors on focal lengths and principal points."`
	Distortion     bool `key:"distortion" for:"auto" doc:"Estimate radial distortion. Needs refine and camera_prior."`
	UseFocal       bool `key:"use_focal" for:"auto" doc:"Use known focal lengths, where the matches agree with them."`
	Guided         bool `key:"guided" for:"auto" doc:"Search for more matches near the epipolar lines."`
	RejectWeak     bool `key:"reject_weak" for:"auto" doc:"Refuse pairs whose support could be chance or a look-alike."`
	RejectOverlays bool `key:"reject_overlays" for:"auto" doc:"Ignore watermarks and date stamps."`
}

func (g *Geometry) reset(method string) {
	*g = Geometry{Method: method}
	switch method {
	case "auto":
		a := geometry.NewAuto()
		g.MaxError, g.KeepError, g.MaxSamples, g.MinInliers = a.MaxError, a.KeepError, a.MaxSamples, a.MinInliers
		g.Coherence, g.RejectRepeats, g.PROSAC, g.SPRT = a.Coherence, a.RejectRepeats, a.PROSAC, a.SPRT
		g.PlaneTest, g.Refine, g.CameraPrior, g.Distortion = a.PlaneTest, a.Refine, a.CameraPrior, a.Distortion
		g.UseFocal, g.Guided, g.RejectWeak, g.RejectOverlays = a.UseFocal, a.Guided, a.RejectWeak, a.RejectOverlays
	case "degensac":
		d := geometry.NewDEGENSAC()
		g.MaxError, g.Confidence, g.MaxSamples, g.MinInliers = d.MaxError, d.Confidence, d.MaxSamples, d.MinInliers
	case "homography":
		h := geometry.NewHomography()
		g.MaxError, g.Confidence, g.MaxSamples, g.MinInliers = h.MaxError, h.Confidence, h.MaxSamples, h.MinInliers
	}
}
