package chain

import (
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// appendTracks adds no stage, or one.
func appendTracks(stages []scene.Stage, o configs.Tracks) ([]scene.Stage, error) {
	switch o.Method {
	case "auto":
		return append(stages, scene.Tracks{MaxPerPhoto: o.MaxPerPhoto}), nil
	case "none", "":
		return stages, nil
	}
	return nil, unknown("tracks", o.Method)
}

// Pixels loads a photo at the size at which the database's keypoints were found.
func (c *Chain) Pixels(path string, info photo.Info) (*photo.Photo, error) {
	passes := c.Passes(info)
	return photo.Load(path, photo.Options{MaxSize: passes[len(passes)-1].MaxSize})
}
