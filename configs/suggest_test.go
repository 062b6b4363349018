package configs

import (
	"slices"
	"strings"
	"testing"
)

func TestSuggestionsAreNear(t *testing.T) {
	for assignment, want := range map[string]string{
		"max_keypoints=1":         `did you mean "detect.max_keypoints" or "rescue.max_keypoints"?`,
		"describe.max_keypoint=1": `did you mean "detect.max_keypoints" or "rescue.max_keypoints"?`,
		"detect_max_keypoints=1":  `did you mean "detect.max_keypoints"?`,
		"detect.max-keypoints=1":  `did you mean "max_keypoints"?`,
		"detector=dog":            `did you mean "detect"?`,
		"geometry.seed=1":         `did you mean "seed"?`,
		"verbosity=1":             `unknown key "verbosity"; valid: `,
		"detect=superpoint":       `unknown value "superpoint"; valid: `,
	} {
		c, _ := Preset("default")
		if err := c.Set(assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", assignment, err, want)
		}
	}
}

func TestListsAsCOLMAPUsersTypeThem(t *testing.T) {
	for _, text := range []string{"1000,320,240,-0.1", "1000, 320, 240, -0.1,", `"1000,320,240,-0.1"`, "1000 320 240 -0.1", "1000;320;240;-0.1", "[1000,320,240,-0.1]"} {
		c, _ := Preset("default")
		if err := c.Set("camera.params=" + text); err != nil || !slices.Equal(c.Camera.Params, []float64{1000, 320, 240, -0.1}) {
			t.Errorf("%s: got %v and %v", text, c.Camera.Params, err)
		}
	}
	c, _ := Preset("default")
	for _, ambiguous := range []string{"1000,5 320 240", "1000,5;320;240", "1000,,320,240"} {
		if err := c.Set("camera.params=" + ambiguous); err == nil {
			t.Errorf("%s is read as %v", ambiguous, c.Camera.Params)
		}
	}
	if err := c.Set("filter=dtm,adalam"); err != nil || len(c.Filter) != 2 || c.Filter[1].Method != "adalam" {
		t.Errorf("got %+v and %v", c.Filter, err)
	}
}
