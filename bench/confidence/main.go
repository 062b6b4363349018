// Command confidence verifies a list of pairs with no threshold, and prints each
// geometry with its evidence as a line of JSON, for fit.py.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// recorder is both the estimator and the stage that sees its stored results.
// The store keeps no evidence, so a result's confidence carries its index here.
type recorder struct {
	auto     geometry.Estimator
	mutex    sync.Mutex
	evidence []geometry.Evidence
}

func (r *recorder) Estimate(a, b *feature.Set, matches []feature.Match) geometry.Result {
	result := r.auto.Estimate(a, b, matches)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	result.Confidence, r.evidence = float64(len(r.evidence)), append(r.evidence, result.Evidence)
	return result
}

type row struct {
	Names    [2]string
	Sides    [2]int
	F        geometry.Matrix
	Evidence geometry.Evidence
	// Points are up to 200 inliers, as x1, y1, x2, y2.
	Points [][4]float32
}

func (r *recorder) Apply(_ context.Context, s *scene.Scene) error {
	out := json.NewEncoder(os.Stdout)
	for i, pair := range s.Pairs {
		result, err := s.Geometry(i)
		if err != nil {
			return err
		}
		if len(result.Inliers) == 0 {
			continue
		}
		line := row{F: result.F, Evidence: r.evidence[int(result.Confidence)]}
		var frames [2][]feature.Frame
		for side, photo := range [2]int32{pair.A, pair.B} {
			c := s.Cameras[s.Photos[photo].Camera]
			line.Names[side], line.Sides[side] = s.Photos[photo].Name, max(c.Width, c.Height)
			if frames[side], err = s.Keypoints(int(photo)); err != nil {
				return err
			}
		}
		for k := 0; k < len(result.Inliers); k += 1 + len(result.Inliers)/200 {
			a, b := frames[0][result.Inliers[k].A], frames[1][result.Inliers[k].B]
			line.Points = append(line.Points, [4]float32{a.X, a.Y, b.X, b.Y})
		}
		if err := out.Encode(line); err != nil {
			return err
		}
	}
	return nil
}

func run(images, pairs, out string) error {
	config, err := configs.Preset("default")
	if err != nil {
		return err
	}
	err = config.Set("pairs.method=file", "pairs.file="+pairs, "geometry.reject_weak=false", "graph.method=none", "tracks.method=none", "camera.model=SIMPLE_RADIAL")
	if err != nil {
		return err
	}
	r := &recorder{}
	_, err = pipeline.Run(context.Background(), pipeline.Job{Images: images, Out: out, NoReport: true, Config: config, Threads: 1, Customize: func(s *pipeline.Stages) {
		r.auto, s.Estimator, s.Scene = s.Estimator, r, []scene.Stage{r}
	}})
	return err
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: confidence IMAGES PAIRS OUT")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}
