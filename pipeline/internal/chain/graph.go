package chain

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// PairGeometry returns the options under which a configuration verifies each
// pair. With a graph, doubtful pairs are kept for it to judge.
func PairGeometry(c *configs.Config) configs.Geometry {
	options := c.Geometry
	options.RejectWeak = options.RejectWeak && !judges(c)
	return options
}

func judges(c *configs.Config) bool { return c.Graph.Method == "auto" && c.Geometry.Method != "none" }

// newGraph returns no stage, or one.
func newGraph(c *configs.Config) ([]scene.Stage, error) {
	switch o := c.Graph; {
	case judges(c):
		return []scene.Stage{scene.Graph{
			Unmoving: o.Unmoving, Cameras: o.Cameras, Cycles: o.Cycles,
			KeepUnconfirmed: c.Geometry.Method == "auto" && !c.Geometry.RejectWeak,
		}}, nil
	case o.Method == "auto", o.Method == "none", o.Method == "":
		return nil, nil
	}
	return nil, unknown("graph", c.Graph.Method)
}

// Without returns the view with no keypoint where hidden says, in stored pixels.
// The others keep their indices.
func (v View) Without(hidden func(x, y float64) bool) View {
	hide := func(f *result.Features) *result.Features {
		copied := *f
		for _, set := range []**feature.Set{&copied.Upright, &copied.Oriented} {
			if *set == nil {
				continue
			}
			masked := **set
			masked.Frames = slices.Clone(masked.Frames)
			for i, frame := range masked.Frames {
				if hidden(Affine(f.ToStored).point(float64(frame.X), float64(frame.Y))) {
					// Estimators ignore a frame whose position is not finite.
					masked.Frames[i].X = float32(math.NaN())
				}
			}
			*set = &masked
		}
		return &copied
	}
	if fine := v.Final != v.Coarse; fine {
		v.Coarse, v.Final = hide(v.Coarse), hide(v.Final)
	} else {
		v.Coarse = hide(v.Coarse)
		v.Final = v.Coarse
	}
	return v
}
