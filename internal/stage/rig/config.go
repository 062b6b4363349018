// Package rig reads COLMAP's rig_config.json, and sorts photos into its cameras
// and instants.
package rig

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
)

// Rig lists its cameras, the reference first.
type Rig []Camera

// Camera is one camera of a rig.
type Camera struct {
	// Prefix starts the names of its photos. The rest of a name tells the instant.
	Prefix string
	// FromRig is nil for the reference, and where the file gives no pose.
	FromRig *colmap.Pose `json:",omitempty"`
	// Model is empty if the file names none. Params are in COLMAP's pixels.
	Model  string    `json:",omitempty"`
	Params []float64 `json:",omitempty"`
}

const (
	largestFile = 4 << 20
	example     = `[{"cameras": [{"image_prefix": "left/", "ref_sensor": true}, {"image_prefix": "right/"}]}]`
)

// Read reads a rig file. Its errors name the file, and the line or the camera.
func Read(path string) ([]Rig, error) {
	text, err := textfile.Read(path, largestFile)
	if err != nil {
		return nil, err
	}
	rigs, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rigs, nil
}

func parse(text string) ([]Rig, error) {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return nil, fmt.Errorf("line %d is in a legacy code page; save the file as UTF-8", i+1)
		}
	}
	var file []struct {
		Cameras []map[string]any `json:"cameras"`
	}
	err := json.Unmarshal([]byte(text), &file)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + strings.Count(text[:min(int(syntax.Offset), len(text))], "\n")
		return nil, fmt.Errorf("line %d: %w; write JSON, without comments or a comma after the last item", line, err)
	}
	if err != nil || len(file) == 0 {
		return nil, fmt.Errorf("not a list of rigs; write it like %s", example)
	}
	rigs := make([]Rig, len(file))
	var prefixes []string
	for i, entry := range file {
		references := 0
		for j, fields := range entry.Cameras {
			c, isReference, err := parseCamera(fields)
			if err == nil {
				err = checkPrefix(c.Prefix, prefixes)
			}
			if err != nil {
				return nil, fmt.Errorf("rig %d, camera %d: %w", i+1, j+1, err)
			}
			at := len(rigs[i])
			if isReference {
				at = 0
				references++
			}
			rigs[i], prefixes = slices.Insert(rigs[i], at, c), append(prefixes, c.Prefix)
		}
		if references != 1 {
			return nil, fmt.Errorf(`rig %d has %d cameras with "ref_sensor": true; give it to exactly one, as in %s`, i+1, references, example)
		}
	}
	return rigs, nil
}

func checkPrefix(prefix string, earlier []string) error {
	for _, other := range earlier {
		if strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) {
			return fmt.Errorf(`a photo could have both the image_prefix %q and %q; give each camera its own, and end a folder with "/"`, other, prefix)
		}
	}
	return nil
}

var keys = []string{"image_prefix", "ref_sensor", "cam_from_rig_rotation", "cam_from_rig_translation", "camera_model_name", "camera_params"}

// parseCamera takes numbers and truth values in quotes too, as COLMAP does.
func parseCamera(fields map[string]any) (c Camera, isReference bool, err error) {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		// A remark does no harm, but a misspelt key would lose a calibration in silence.
		resembles := func(known string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(key)), known[:3]) }
		if key != "camera_id" && !slices.Contains(keys, key) && slices.ContainsFunc(keys, resembles) {
			return c, false, fmt.Errorf("unknown key %q; use %s", key, strings.Join(keys, ", "))
		}
	}
	prefix, ok := fields["image_prefix"].(string)
	if !ok {
		return c, false, errors.New(`no image_prefix; give the start of its photos' names, such as "left/"`)
	}
	c.Prefix = strings.TrimPrefix(strings.ReplaceAll(prefix, `\`, "/"), "./")
	if value := fields["ref_sensor"]; value != nil {
		if isReference, err = strconv.ParseBool(fmt.Sprint(value)); err != nil {
			return c, false, fmt.Errorf("ref_sensor is %v; write true or false", value)
		}
	}
	if c.FromRig, err = parsePose(fields); err != nil {
		return c, false, err
	}
	if isReference && c.FromRig != nil {
		if p := c.FromRig; math.Abs(p.Rotation[0]) != 1 || p.Translation != [3]float64{} {
			return c, false, errors.New("the reference camera defines the rig's frame; remove its cam_from_rig_rotation and cam_from_rig_translation")
		}
		c.FromRig = nil
	}
	c.Model, c.Params, err = parseCalibration(fields)
	return c, isReference, err
}

func parsePose(fields map[string]any) (*colmap.Pose, error) {
	rotation, errRotation := numbers(fields, "cam_from_rig_rotation")
	translation, errTranslation := numbers(fields, "cam_from_rig_translation")
	if err := errors.Join(errRotation, errTranslation); err != nil || rotation == nil && translation == nil {
		return nil, err
	}
	if len(rotation) != 4 || len(translation) != 3 {
		return nil, fmt.Errorf("cam_from_rig_rotation has %d numbers and cam_from_rig_translation %d; give 4 (w, x, y, z) and 3, or neither key",
			len(rotation), len(translation))
	}
	length := floats.Norm(rotation, 2)
	if math.Abs(length-1) > 0.01 {
		return nil, fmt.Errorf("cam_from_rig_rotation has length %.3g; give a unit quaternion, as w, x, y, z", length)
	}
	floats.Scale(1/length, rotation)
	return &colmap.Pose{Rotation: [4]float64(rotation), Translation: [3]float64(translation)}, nil
}

func parseCalibration(fields map[string]any) (name string, params []float64, err error) {
	if params, err = numbers(fields, "camera_params"); err != nil {
		return "", nil, err
	}
	if fields["camera_model_name"] == nil {
		if params != nil {
			return "", nil, errors.New("camera_params needs a camera_model_name; add one, such as OPENCV")
		}
		return "", nil, nil
	}
	model, err := camera.ParseModel(strings.TrimSpace(fmt.Sprint(fields["camera_model_name"])))
	if err != nil {
		return "", nil, fmt.Errorf("camera_model_name: %w", err)
	}
	if params != nil {
		if err := model.CheckParams(params); err != nil {
			return "", nil, fmt.Errorf("camera_params: %w", err)
		}
	}
	return model.String(), params, nil
}

func numbers(fields map[string]any, key string) (values []float64, err error) {
	list, ok := fields[key].([]any)
	if !ok && fields[key] != nil {
		return nil, fmt.Errorf("%s is %v; write a list of numbers in square brackets", key, fields[key])
	}
	for _, item := range list {
		v, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(item)), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			written, _ := json.Marshal(item)
			return nil, fmt.Errorf("%s holds %s; write a number, with a point for decimals", key, written)
		}
		values = append(values, v)
	}
	return values, nil
}
