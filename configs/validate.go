package configs

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strconv"

	"github.com/tiepoint-sfm/tiepoint/colmap"
)

// minWorkingSize keeps a slip such as "max_size: 2" from running for hours to no end.
const minWorkingSize = 64

// Validate reports the first value that is out of range, or that does not fit
// the others. It does not look at the files that the configuration names.
func (c *Config) Validate() error {
	if err := validateSection(reflect.ValueOf(*c), ""); err != nil {
		return err
	}
	if err := cmp.Or(c.validateLearned(), c.validateRescue()); err != nil {
		return err
	}
	switch {
	case c.Describe.Method == "onnx" && c.Describe.Model == "":
		return &Error{Key: "describe.model", Err: errors.New("the method onnx needs the path of a model")}
	case c.Pairs.Method == "file" && c.Pairs.File == "":
		return &Error{Key: "pairs.file", Err: errors.New("the method file needs the path of a list of pairs")}
	case c.Detect.MaxSize > 0 && c.Detect.MaxSize < minWorkingSize:
		return &Error{Key: "detect.max_size", Err: fmt.Errorf("%d pixels is too small; use %d or more, or 0 for the full size",
			c.Detect.MaxSize, minWorkingSize)}
	case c.Geometry.MaxError == 0 && (c.Geometry.Method == "degensac" || c.Geometry.Method == "homography"):
		return &Error{Key: "geometry.max_error", Err: errors.New("must be above 0; only the method auto chooses it")}
	case c.Detect.CoarseToFine && c.Geometry.Method == "none":
		return &Error{Key: "detect.coarse_to_fine", Err: errors.New("needs a geometry, and geometry.method is none")}
	case len(c.Camera.Params) > 0:
		model, err := colmap.ParseModel(c.Camera.Model)
		if c.Camera.Model == "auto" {
			model, err = colmap.SimpleRadial, nil
		}
		if err == nil {
			err = model.CheckParams(c.Camera.Params)
		}
		if err != nil {
			return &Error{Key: "camera.params", Err: err}
		}
	}
	return nil
}

func validateSection(section reflect.Value, path string) error {
	for _, k := range activeKeys(section) {
		value, keyPath := section.Field(k.index), joinPath(path, k.name)
		switch {
		case value.Kind() == reflect.Struct:
			if err := validateSection(value, keyPath); err != nil {
				return err
			}
		case isSectionList(value.Type()):
			for i := range value.Len() {
				if err := validateSection(value.Index(i), joinPath(keyPath, strconv.Itoa(i))); err != nil {
					return err
				}
			}
		default:
			if err := k.check(value); err != nil {
				return &Error{Key: keyPath, Err: err}
			}
		}
	}
	return nil
}
