package configs

import (
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// Detect is the stage from pixels to keypoints.
type Detect struct {
	Method        string  `key:"method" choices:"harrisz+ harrisz dog aliked onnx"`
	MaxKeypoints  int     `key:"max_keypoints" range:"1 200000" doc:"The most keypoints in a photo."`
	MaxSize       int     `key:"max_size" range:"0 65535" doc:"Photos with a longer side are reduced to this many pixels. 0 keeps the full size."`
	CoarseToFine  bool    `key:"coarse_to_fine" doc:"Match reduced photos, then full-size keypoints under that geometry."`
	FineKeypoints int     `key:"fine_keypoints" range:"1 200000" doc:"The most full-size keypoints, with coarse_to_fine."`
	PatchRadius   float64 `key:"patch_radius" range:"1 64" doc:"Half the side of a patch, in units of the keypoint's scale."`

	RankByResponse   bool `key:"rank_by_response" for:"harrisz+" doc:"Change 1: the strongest corners first, not the coarsest."`
	UniformRanking   bool `key:"uniform_ranking" for:"harrisz+" doc:"Change 2: spread the keypoints over the photo."`
	FinerScales      bool `key:"finer_scales" for:"harrisz+" doc:"Change 3: scales from 1 to 4, not 2.8 to 16. Changes 5 to 7 need it."`
	ColorMask        bool `key:"color_mask" for:"harrisz+" doc:"Change 4: find edges in colour as well as in grey."`
	ScaleFloor       bool `key:"scale_floor" for:"harrisz+" doc:"Change 5: describe the finest corners one scale up."`
	RemoveDuplicates bool `key:"remove_duplicates" for:"harrisz+" doc:"Change 6: merge coinciding corners of the two finest scales."`
	Doubling         bool `key:"doubling" for:"harrisz+ dog" doc:"Search the finest scales in a photo of twice the size (change 7)."`
	DoublingBelow    int  `key:"doubling_below" for:"harrisz+" range:"0 65535" doc:"Double only photos whose longer side is under this many pixels. 0 doubles all."`

	ContrastThreshold float64 `key:"contrast_threshold" for:"dog" range:"0 1" doc:"The least contrast of a blob, as in OpenCV. 0 keeps all."`
	EdgeThreshold     float64 `key:"edge_threshold" for:"dog" range:"1 1000000" doc:"The largest ratio of a blob's two curvatures."`

	PixelsPerKeypoint int     `key:"pixels_per_keypoint" for:"aliked" range:"0 1000000" doc:"With describe: detector, a small photo gets at most one keypoint for so many working pixels. 0 is no such limit."`
	MinScore          float64 `key:"min_score" for:"aliked onnx" range:"0 1" doc:"The score that a keypoint must exceed."`
	Model             string  `key:"model" for:"onnx" path:"yes" doc:"Your ONNX file: an extractor in COLMAP's convention."`
}

func (d *Detect) reset(method string) {
	*d = Detect{Method: method, MaxKeypoints: 8000, MaxSize: 2048, FineKeypoints: 30000}
	switch method {
	case "harrisz+":
		d.PatchRadius = detect.HarrisZPlus().RadiusFactor
		d.RankByResponse, d.UniformRanking, d.FinerScales, d.ColorMask = true, true, true, true
		d.ScaleFloor, d.RemoveDuplicates, d.Doubling = true, true, true
	case "harrisz":
		d.PatchRadius = detect.HarrisZ().RadiusFactor
	case "dog":
		dog := detect.NewDoG()
		d.PatchRadius, d.Doubling = dog.RadiusFactor, dog.Doubling
		d.ContrastThreshold, d.EdgeThreshold = dog.ContrastThreshold, dog.EdgeThreshold
	case "aliked", "onnx":
		network := models.NewExtractorOptions()
		d.MaxKeypoints, d.MaxSize, d.PatchRadius, d.MinScore = network.MaxKeypoints, networkSize, network.RadiusFactor, network.MinScore
		if method == "aliked" {
			d.PixelsPerKeypoint = 192
		}
	}
}

// Shape is the stage that gives each keypoint an affine frame.
type Shape struct {
	Method string `key:"method" choices:"tiepoint affnet harris none"`
}

func (s *Shape) reset(method string) { *s = Shape{Method: method} }

// Orient is the stage that turns the frames.
type Orient struct {
	Method     string `key:"method" choices:"auto upright orinet gradient"`
	MinSupport int    `key:"min_support" for:"auto" range:"0 1000" doc:"A pair is left early if fewer matches than this agree in the vote on its rotation."`
}

func (o *Orient) reset(method string) { *o = Orient{Method: method} }

// Describe is the stage from patches to descriptors.
type Describe struct {
	Method  string `key:"method" choices:"tiepoint hardnet8 hardnet desdis rootsift onnx detector"`
	Variant int    `key:"variant" for:"desdis" choices:"32 16" doc:"DesDis-32, or the faster DesDis-16."`
	Model   string `key:"model" for:"onnx" path:"yes" doc:"Your ONNX file: [N, 1, 32, 32] grey patches, 0 to 255, to [N, D] vectors."`
}

func (d *Describe) reset(method string) {
	*d = Describe{Method: method}
	if method == "desdis" {
		d.Variant = 32
	}
}
