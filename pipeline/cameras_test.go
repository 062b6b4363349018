package pipeline

import (
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

func TestCameraGrouping(t *testing.T) {
	tagged := func(name string, width int, focal float64) photoRecord {
		return photoRecord{Name: name, Info: photo.Info{Width: width, Height: 100, Make: "Acme", Model: "1", Focal: focal}}
	}
	photos := []photoRecord{
		{Name: "a/untagged", Info: photo.Info{Width: 200, Height: 100}},
		tagged("a/1", 200, 300), tagged("a/zoomed", 200, 500), tagged("b/1", 200, 300), tagged("b/cropped", 150, 300),
	}
	params := []float64{250, 100, 50, 0.1}
	for _, c := range []struct {
		grouping   string
		params     []float64
		want       []int
		firstFocal float64
		notes      int
	}{
		{"auto", nil, []int{0, 1, 2, 1, 3}, 0, 0},
		{"auto", params, []int{0, 0, 0, 0, 1}, 250, 1},
		{"single", nil, []int{0, 0, 0, 0, 1}, 300, 1},
		{"per_folder", nil, []int{0, 0, 0, 1, 2}, 300, 0},
		{"per_photo", params, []int{0, 1, 2, 3, 4}, 250, 1},
	} {
		r := must(groupCameras(configs.Camera{Grouping: c.grouping, Model: "SIMPLE_RADIAL", Params: c.params}, photos))
		if !slices.Equal(r.cameraOf, c.want) || r.intrinsics(0).Focal != c.firstFocal || len(r.notes) != c.notes || r.intrinsics(4).Focal != 300 {
			t.Errorf("%s with %v: got %+v", c.grouping, c.params, r)
		}
	}
	fisheye := must(groupCameras(configs.Camera{Grouping: "auto", Model: "OPENCV_FISHEYE"}, photos))
	if fisheye.intrinsics(1).Focal != 0 {
		t.Error("a fisheye passes for a pinhole camera")
	}
}

func TestConfigurationOffersTheModelsThatTheDatabaseTakes(t *testing.T) {
	for _, name := range camera.ModelNames() {
		require(t, configs.Default().Set("camera.model="+name))
	}
}
