package chain

import (
	"context"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/match"
)

// unknown is for a method that the configuration offers and nothing here builds.
func unknown(stage, method string) error {
	return fmt.Errorf("%s.method: this program cannot build %q", stage, method)
}

func newDetector(o configs.Detect, maxKeypoints int) (detect.Detector, error) {
	switch o.Method {
	case "dog":
		dog := detect.NewDoG()
		dog.MaxKeypoints, dog.RadiusFactor, dog.Doubling = maxKeypoints, o.PatchRadius, o.Doubling
		dog.ContrastThreshold, dog.EdgeThreshold = o.ContrastThreshold, o.EdgeThreshold
		return dog, nil
	case "harrisz":
		harris := detect.HarrisZ()
		harris.MaxKeypoints, harris.RadiusFactor = maxKeypoints, o.PatchRadius
		return harris, nil
	case "harrisz+":
		harris := detect.Harris{
			MaxKeypoints: maxKeypoints, RadiusFactor: o.PatchRadius,
			RankByResponse: o.RankByResponse, UniformRanking: o.UniformRanking, FinerScales: o.FinerScales,
			ColorMask: o.ColorMask, ScaleFloor: o.ScaleFloor, RemoveDuplicates: o.RemoveDuplicates, Doubling: o.Doubling,
		}
		if o.Doubling && o.DoublingBelow > 0 {
			return doublingSmall{harris, o.DoublingBelow}, nil
		}
		return harris, nil
	}
	return nil, unknown("detect", o.Method)
}

// doublingSmall doubles only the photos that are too small to fill their budget
// of keypoints otherwise. Doubling is over half of the detector's time.
type doublingSmall struct {
	detect.Harris
	side int
}

func (d doublingSmall) Detect(ctx context.Context, image *feature.Image) ([]feature.Keypoint, error) {
	d.Doubling = max(image.Width, image.Height) < d.side
	return d.Harris.Detect(ctx, image)
}

func newShaper(o configs.Shape, networks *networkSet) (describe.Shaper, error) {
	switch o.Method {
	case "none":
		return describe.Circle{}, nil
	case "harris":
		return describe.Ellipse{}, nil
	case "tiepoint":
		return describe.NetworkShaper{Network: networks.open("tiepoint-shape")}, nil
	case "affnet":
		return describe.NetworkShaper{Network: networks.open(o.Method)}, nil
	}
	return nil, unknown("shape", o.Method)
}

func newOrienter(o configs.Orient, networks *networkSet) (describe.Orienter, error) {
	switch o.Method {
	case "upright", "auto": // auto rotates whole photos, pair by pair
		return describe.Upright{}, nil
	case "gradient":
		return describe.Gradient{}, nil
	case "orinet":
		return describe.NetworkOrienter{Network: networks.open(o.Method)}, nil
	}
	return nil, unknown("orient", o.Method)
}

func newDescriber(o configs.Describe, networks *networkSet) (describe.Describer, error) {
	name := o.Method
	switch o.Method {
	case "rootsift":
		return describe.RootSIFT{}, nil
	case "detector":
		return detectorsOwn{}, nil
	case "onnx":
		return describe.NetworkDescriber{Network: networks.openFile(o.Model)}, nil
	case "tiepoint":
		name = "tiepoint-descriptor"
	case "desdis":
		if o.Variant == 16 {
			name = "desdis16"
		}
	case "hardnet", "hardnet8":
	default:
		return nil, unknown("describe", o.Method)
	}
	return describe.NetworkDescriber{Network: networks.open(name)}, nil
}

var directions = map[string]match.Direction{"both": match.Both, "either": match.Either, "one_way": match.OneWay}

func newMatcher(o configs.Match) (match.Matcher, error) {
	switch o.Method {
	case "mutual":
		return match.Mutual(), nil
	case "blob":
		return match.Blob{Depth: o.Depth, Union: o.Union, PerKeypoint: o.PerKeypoint, Radius: o.Radius}, nil
	case "nnr":
		return match.Nearest{Ratio: o.Ratio, Direction: directions[o.Direction]}, nil
	case "fginn":
		return match.Nearest{Ratio: o.Ratio, Radius: o.Radius, Direction: directions[o.Direction]}, nil
	}
	return nil, unknown("match", o.Method)
}

func newFilters(options []configs.Filter) ([]match.Filter, error) {
	filters := make([]match.Filter, len(options))
	for i, o := range options {
		switch o.Method {
		case "dtm":
			filters[i] = match.DTM{ContractOnly: o.ContractOnly}
		case "adalam":
			filters[i] = match.AdaLAM{
				SeedRatio: o.SeedRatio, AreaRatio: o.AreaRatio, Expansion: o.Expansion,
				MaxRotation: o.MaxRotation, MaxScale: o.MaxScale,
				Iterations: o.Iterations, MinInliers: o.MinInliers, MinConfidence: o.MinConfidence,
			}
		default:
			return nil, unknown("filter", o.Method)
		}
	}
	return filters, nil
}

func newEstimator(o configs.Geometry, seed uint64) (geometry.Estimator, error) {
	switch o.Method {
	case "auto":
		return geometry.Auto{
			MaxError: o.MaxError, KeepError: o.KeepError, MaxSamples: o.MaxSamples, MinInliers: o.MinInliers, Seed: seed,
			Coherence: o.Coherence, RejectRepeats: o.RejectRepeats, PROSAC: o.PROSAC, SPRT: o.SPRT,
			PlaneTest: o.PlaneTest, Refine: o.Refine, CameraPrior: o.CameraPrior, Distortion: o.Distortion,
			UseFocal: o.UseFocal, Guided: o.Guided, RejectWeak: o.RejectWeak, RejectOverlays: o.RejectOverlays,
		}, nil
	case "degensac":
		return geometry.DEGENSAC{
			MaxError: o.MaxError, Confidence: o.Confidence, MaxSamples: o.MaxSamples, MinInliers: o.MinInliers, Seed: seed,
		}, nil
	case "homography":
		return geometry.Homography{
			MaxError: o.MaxError, Confidence: o.Confidence, MaxSamples: o.MaxSamples, MinInliers: o.MinInliers, Seed: seed,
		}, nil
	case "none":
		return nil, nil
	}
	return nil, unknown("geometry", o.Method)
}
