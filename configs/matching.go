package configs

import (
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// Pairs is the stage that chooses the pairs to match.
type Pairs struct {
	Method      string  `key:"method" choices:"auto exhaustive sequential spatial retrieval file none"`
	PerPhoto    int     `key:"per_photo" for:"auto" range:"2 10000" doc:"The most pairs, divided by the number of photos. All pairs are matched if they fit."`
	Enough      int     `key:"enough" for:"auto" range:"0 10000" doc:"How many partners a photo needs; more are matched only where they help. 0 matches every candidate."`
	Overlap     int     `key:"overlap" for:"sequential" range:"1 10000" doc:"How many following photos each is paired with."`
	Loops       int     `key:"loops" for:"sequential" range:"0 1000" doc:"How many similar photos from elsewhere each is paired with, to close loops."`
	Neighbors   int     `key:"neighbors" for:"spatial retrieval" range:"1 10000" doc:"How many of the nearest or most similar photos each is paired with."`
	MaxDistance float64 `key:"max_distance" for:"spatial" range:"0 40000000" doc:"The greatest distance within a pair, in metres. 0 is no limit."`
	File        string  `key:"file" for:"file" path:"yes" doc:"A text file with the names of two photos on each line."`
}

func (p *Pairs) reset(method string) {
	*p = Pairs{Method: method}
	switch method {
	case "auto":
		p.PerPhoto, p.Enough = pairing.NewAuto().PairsPerPhoto, pairing.NewAuto().Enough
	case "sequential":
		p.Overlap, p.Loops = pairing.NewSequential().Overlap, pairing.NewSequential().Loops
	case "spatial":
		p.Neighbors, p.MaxDistance = pairing.NewSpatial().Neighbors, pairing.NewSpatial().MaxDistance
	case "retrieval":
		p.Neighbors = pairing.NewRetrieval().Neighbors
	}
}

// Match is the stage from descriptors to tentative matches.
type Match struct {
	Method      string  `key:"method" choices:"fginn nnr mutual blob lightglue onnx"`
	Ratio       float64 `key:"ratio" for:"fginn nnr" range:"0 1" doc:"The largest ratio of a match's distance to that of the second-nearest neighbour."`
	Direction   string  `key:"direction" for:"fginn nnr" choices:"both either one_way" doc:"From which photo the ratio test must pass."`
	Radius      float64 `key:"radius" for:"fginn blob" range:"0 10000" doc:"The second-nearest neighbour must lie this many pixels from the nearest."`
	Depth       int     `key:"depth" for:"blob" range:"0 250" doc:"How many places after the nearest a candidate may rank."`
	Union       bool    `key:"union" for:"blob" doc:"Admit candidates that rank well from one side only."`
	PerKeypoint int     `key:"per_keypoint" for:"blob" range:"1 250" doc:"The most matches of one keypoint."`

	MinScore        float64 `key:"min_score" for:"lightglue onnx" range:"0 1" doc:"The confidence that a match must exceed."`
	DepthConfidence float64 `key:"depth_confidence" for:"lightglue" range:"0 1" doc:"The share of settled keypoints at which the remaining layers are skipped. At 1 all run."`
	WidthConfidence float64 `key:"width_confidence" for:"lightglue" range:"0 1" doc:"A settled keypoint is dropped between layers when it is this sure to have no match. At 1 none is."`
	Precision       string  `key:"precision" for:"lightglue" choices:"int8 float32" doc:"The arithmetic on a CPU. float32 computes as PyTorch does, and is slower."`
	Model           string  `key:"model" for:"onnx" path:"yes" doc:"Your ONNX file: a matcher in COLMAP's convention."`
}

func (m *Match) reset(method string) {
	*m = Match{Method: method}
	switch method {
	case "fginn":
		m.Ratio, m.Radius, m.Direction = match.FGINN().Ratio, match.FGINN().Radius, "both"
	case "nnr":
		m.Ratio, m.Direction = match.NNR().Ratio, "both"
	case "blob":
		blob := match.NewBlob()
		m.Depth, m.Union, m.PerKeypoint, m.Radius = blob.Depth, blob.Union, blob.PerKeypoint, blob.Radius
	case "lightglue":
		glue := models.NewLightGlueOptions()
		m.MinScore, m.DepthConfidence, m.WidthConfidence, m.Precision = glue.MinScore, glue.DepthConfidence, glue.WidthConfidence, "int8"
	case "onnx":
		m.MinScore = models.NewLightGlueOptions().MinScore
	}
}

// Filter is a stage that removes wrong matches by their neighbours.
type Filter struct {
	Method        string  `key:"method" choices:"dtm adalam"`
	ContractOnly  bool    `key:"contract_only" for:"dtm" doc:"Leave out the second stage, which restores matches."`
	SeedRatio     float64 `key:"seed_ratio" for:"adalam" range:"0 1000" doc:"The score that a seed must be below."`
	AreaRatio     float64 `key:"area_ratio" for:"adalam" range:"1 10000" doc:"The photo's area over that of the disc around a seed."`
	Expansion     float64 `key:"expansion" for:"adalam" range:"1 100" doc:"The radius of a neighbourhood over that of the disc."`
	MaxRotation   float64 `key:"max_rotation" for:"adalam" range:"0 180" doc:"Degrees by which a match may turn unlike its seed. 0 is no test."`
	MaxScale      float64 `key:"max_scale" for:"adalam" range:"0 100" doc:"Factor by which a match may scale unlike its seed. 0 is no test."`
	Iterations    int     `key:"iterations" for:"adalam" range:"1 10000" doc:"Affine maps tried in each neighbourhood."`
	MinInliers    int     `key:"min_inliers" for:"adalam" range:"1 10000" doc:"The least support for a map."`
	MinConfidence float64 `key:"min_confidence" for:"adalam" range:"1 1000000" doc:"How many times denser than chance the inliers must lie."`
}

func (f *Filter) reset(method string) {
	*f = Filter{Method: method}
	if method == "adalam" {
		a := match.NewAdaLAM()
		f.SeedRatio, f.AreaRatio, f.Expansion = a.SeedRatio, a.AreaRatio, a.Expansion
		f.MaxRotation, f.MaxScale = a.MaxRotation, a.MaxScale
		f.Iterations, f.MinInliers, f.MinConfidence = a.Iterations, a.MinInliers, a.MinConfidence
	}
}
