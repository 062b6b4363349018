package configs

import "github.com/tiepoint-sfm/tiepoint/scene"

// Graph is the stage that judges the verified pairs as a set.
type Graph struct {
	Method   string `key:"method" choices:"auto none"`
	Unmoving bool   `key:"unmoving" for:"auto" doc:"Ignore what keeps its place in the pictures while the scene moves."`
	Cameras  bool   `key:"cameras" for:"auto" doc:"Find which photos share a camera, and focal lengths that are missing or wrong."`
	Cycles   bool   `key:"cycles" for:"auto" doc:"Drop pairs that contradict more trusted ones, and keep doubtful pairs that agree."`
}

func (g *Graph) reset(method string) {
	*g = Graph{Method: method}
	if method == "auto" {
		defaults := scene.NewGraph()
		g.Unmoving, g.Cameras, g.Cycles = defaults.Unmoving, defaults.Cameras, defaults.Cycles
	}
}
