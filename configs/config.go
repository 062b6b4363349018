package configs

import "slices"

// Config chooses the stages and their options. Start from [Default], [Preset]
// or [Load]. The tags give each field's YAML key, the methods that it is for,
// its range and its meaning.
type Config struct {
	Seed     uint64   `key:"seed" doc:"Fixes the random sampling in geometry."`
	Masks    string   `key:"masks" path:"yes" doc:"Folder of masks named as in COLMAP, or one mask for all photos."`
	Video    Video    `key:"video" doc:"Which frames of a video are used."`
	Camera   Camera   `key:"camera" doc:"The cameras in the database."`
	Detect   Detect   `key:"detect" doc:"Pixels to keypoints."`
	Shape    Shape    `key:"shape" doc:"The affine shape of each keypoint's patch."`
	Orient   Orient   `key:"orient" doc:"How turned photos are matched."`
	Describe Describe `key:"describe" doc:"Patches to descriptors."`
	Pairs    Pairs    `key:"pairs" doc:"Which photos are matched with which."`
	Match    Match    `key:"match" doc:"Descriptors to tentative matches."`
	Filter   []Filter `key:"filter" doc:"Filters on the tentative matches, in order: dtm, adalam."`
	Geometry Geometry `key:"geometry" doc:"Tentative matches to a verified pair."`
	Graph    Graph    `key:"graph" doc:"Verified pairs to a view graph: the pairs judged as a set."`
	Rescue   Rescue   `key:"rescue" doc:"A second try for pairs where the view graph is split or thin."`
	Tracks   Tracks   `key:"tracks" doc:"Inliers to tracks, refined below a pixel."`
	Runtime  Runtime  `key:"runtime" doc:"Use of the machine."`
}

// Clone returns a copy that shares nothing with c.
func (c *Config) Clone() *Config {
	clone := *c
	clone.Filter = slices.Clone(c.Filter)
	clone.Camera.Params = slices.Clone(c.Camera.Params)
	return &clone
}

// base is what a preset without a parent starts from. It must name every stage.
func base() *Config {
	return &Config{
		Camera:  Camera{Grouping: "auto", Model: "auto", Spheres: "auto"},
		Graph:   Graph{Method: "none"},
		Rescue:  Rescue{Method: "none"},
		Tracks:  Tracks{Method: "none"},
		Video:   defaultVideo(),
		Runtime: Runtime{Provider: "cpu"},
	}
}

// Camera says which photos share a camera, and what is known of it.
type Camera struct {
	Grouping string    `key:"grouping" choices:"auto single per_folder per_photo" doc:"Which photos share a camera; auto goes by EXIF."`
	Model    string    `key:"model" choices:"auto SIMPLE_PINHOLE PINHOLE SIMPLE_RADIAL RADIAL OPENCV OPENCV_FISHEYE FULL_OPENCV FOV SIMPLE_RADIAL_FISHEYE RADIAL_FISHEYE THIN_PRISM_FISHEYE RAD_TAN_THIN_PRISM_FISHEYE SIMPLE_DIVISION DIVISION SIMPLE_FISHEYE FISHEYE EUCM EQUIRECTANGULAR" doc:"COLMAP's camera model. auto is SIMPLE_RADIAL, unless tags or matches show a fisheye or a 360° photo."`
	Params   []float64 `key:"params" doc:"The model's parameters, as COLMAP orders them. Empty takes the focal length from EXIF."`
	Spheres  string    `key:"spheres" choices:"auto whole cut" doc:"Whether 360° photos are cut into perspective views. auto keeps them whole, unless --map finds a mapper that needs views."`
	Rig      string    `key:"rig" path:"yes" doc:"COLMAP's rig_config.json, for cameras that are fixed to each other."`
}

// Runtime says how to use the machine.
type Runtime struct {
	Provider string `key:"provider" choices:"cpu cuda coreml" doc:"Where ONNX Runtime runs the networks."`
	Memory   int    `key:"memory" range:"0 100000000" doc:"MiB for the photos being extracted; fewer workers run if need be. 0 is 3/4 of what is free."`
}
