package configs

import (
	"errors"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/models"
)

// An extractor sees networkSize pixels on a photo's longer side by default, and takes a square of maxNetworkSize.
const networkSize, maxNetworkSize = 1024, 4096

func (d Detect) isNetwork() bool { return d.Method == "aliked" || d.Method == "onnx" }

func (m Match) isNetwork() bool { return m.Method == "lightglue" || m.Method == "onnx" }

// validateLearned refuses the combinations in which a whole-photo network cannot work.
func (c *Config) validateLearned() error {
	needsModel := errors.New("the method onnx needs the path of a model")
	switch d := c.Detect; {
	case d.Method == "onnx" && d.Model == "":
		return &Error{Key: "detect.model", Err: needsModel}
	case c.Match.Method == "onnx" && c.Match.Model == "":
		return &Error{Key: "match.model", Err: needsModel}
	case c.Describe.Method == "detector" && !d.isNetwork():
		return &Error{Key: "describe.method", Err: fmt.Errorf(
			"detector needs a detect.method with descriptors of its own, aliked or onnx; %s has none", d.Method)}
	case c.Match.Method == "lightglue" && (!d.isNetwork() || c.Describe.Method != "detector"):
		return &Error{Key: "match.method", Err: errors.New(
			"lightglue works only on ALIKED's features: set detect.method to aliked and describe.method to detector, or use the preset lightglue")}
	case d.isNetwork() && d.CoarseToFine:
		return &Error{Key: "detect.coarse_to_fine", Err: fmt.Errorf("%s cannot take photos at full size: turn this off, and raise detect.max_size", d.Method)}
	case d.isNetwork() && (d.MaxSize == 0 || d.MaxSize > maxNetworkSize):
		return &Error{Key: "detect.max_size", Err: fmt.Errorf("%s takes from %d to %d pixels", d.Method, minWorkingSize, maxNetworkSize)}
	case c.Match.isNetwork() && d.MaxKeypoints > models.MaxMatcherKeypoints:
		return &Error{Key: "detect.max_keypoints", Err: fmt.Errorf("the matcher %s takes at most %d", c.Match.Method, models.MaxMatcherKeypoints)}
	}
	return nil
}
