package configs

import (
	"errors"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// Rescue is the stage that gives pairs a second try where the view graph is weak.
type Rescue struct {
	Method       string `key:"method" choices:"lightglue none"`
	PerPhoto     int    `key:"per_photo" for:"lightglue" range:"1 10000" doc:"The most second tries, divided by the number of photos. Pairs from a file have no such limit."`
	MaxKeypoints int    `key:"max_keypoints" for:"lightglue" range:"16 8192" doc:"The most ALIKED keypoints in a photo. A pair's time grows with their square."`
	MaxSize      int    `key:"max_size" for:"lightglue" range:"64 4096" doc:"ALIKED sees photos reduced to this many pixels on the longer side."`
}

func (r *Rescue) reset(method string) {
	*r = Rescue{Method: method}
	if method == "lightglue" {
		r.PerPhoto, r.MaxKeypoints, r.MaxSize = pairing.NewRescue().PairsPerPhoto, models.NewExtractorOptions().MaxKeypoints, networkSize
	}
}

func (c *Config) validateRescue() error {
	if c.Rescue.Method == "lightglue" && c.Geometry.Method == "none" {
		return &Error{Key: "rescue.method", Err: errors.New("needs a geometry to tell which pairs failed, and geometry.method is none")}
	}
	return nil
}
