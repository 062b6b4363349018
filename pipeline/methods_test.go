package pipeline_test

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// everyMethod reads the schema, so that a new method cannot go untested.
func everyMethod(t *testing.T) (assignments []string) {
	type choice struct {
		AnyOf []struct{ Enum []string }
	}
	var schema struct {
		Properties map[string]struct {
			choice
			Items choice
		}
	}
	dbtest.Must(t, json.Unmarshal(configs.Schema(), &schema))
	for stage, property := range schema.Properties {
		if forms := append(property.AnyOf, property.Items.AnyOf...); len(forms) > 0 {
			for _, method := range forms[1].Enum {
				assignments = append(assignments, stage+"="+method)
			}
		}
	}
	if len(assignments) < 30 {
		t.Fatalf("the schema gave only %v", assignments)
	}
	return slices.Sorted(slices.Values(assignments))
}

// writeUserModel writes the simplest descriptor: a patch reduced to 8x8, less its mean.
func writeUserModel(t *testing.T) string {
	var g onnx.Graph
	small := g.Node("AveragePool", []string{onnx.Input}, onnx.Ints("kernel_shape", 4, 4), onnx.Ints("strides", 4, 4))
	vector := g.Apply("Flatten", g.Apply("Sub", small, g.Apply("GlobalAveragePool", small)))
	path := filepath.Join(t.TempDir(), "mine.onnx")
	dbtest.Must(t, os.WriteFile(path, g.Model(vector, []int{-1, 1, 32, 32}, []int{-1, 64}), 0o644))
	return path
}

// addGPS places a JPEG at 50° N, and at 8° E plus some seconds.
func addGPS(t *testing.T, path string, seconds byte) {
	tiff := []byte("MM\x00\x2a\x00\x00\x00\x08")
	directory := func(entries ...[4]uint32) {
		tiff = binary.BigEndian.AppendUint16(tiff, uint16(len(entries)))
		for _, e := range entries {
			tiff, _ = binary.Append(tiff, binary.BigEndian, []uint32{e[0]<<16 | e[1], e[2], e[3]})
		}
		tiff = append(tiff, 0, 0, 0, 0)
	}
	directory([4]uint32{0x8825, 4, 1, 26})
	directory([4]uint32{1, 2, 2, 'N' << 24}, [4]uint32{2, 5, 3, 80}, [4]uint32{3, 2, 2, 'E' << 24}, [4]uint32{4, 5, 3, 104})
	tiff, _ = binary.Append(tiff, binary.BigEndian, []uint32{50, 1, 0, 1, 0, 1, 8, 1, 0, 1, uint32(seconds), 1})
	photo, err := os.ReadFile(path)
	dbtest.Must(t, err)
	marker := []byte{0xff, 0xd8, 0xff, 0xe1, 0, byte(8 + len(tiff)), 'E', 'x', 'i', 'f', 0, 0}
	dbtest.Must(t, os.WriteFile(path, slices.Concat(marker, tiff, photo[2:]), 0o644))
}

// provide sets up what a method needs, and returns further assignments.
func provide(t *testing.T, assignment string, scene *synth.Scene, exported func(*testing.T) string) []string {
	switch _, method, _ := strings.Cut(assignment, "="); method {
	case "tiepoint":
		modeltest.Runtime(t)
	case "onnx":
		modeltest.Runtime(t)
		if assignment == "describe=onnx" {
			return []string{"describe.model=" + writeUserModel(t)}
		}
		folder := exported(t)
		settings := []string{"detect=onnx", "detect.model=" + filepath.Join(folder, "extractor.onnx")}
		if assignment == "match=onnx" {
			settings = append(settings, "describe=detector", "match.model="+filepath.Join(folder, "matcher.onnx"))
		}
		return settings
	case "aliked":
		modeltest.Learned(t)
	case "detector", "lightglue":
		if modeltest.Learned(t); assignment != "rescue=lightglue" {
			return []string{"detect=aliked", "describe=detector"}
		}
	case "affnet", "orinet", "desdis":
		modeltest.Published(t)
	case "hardnet", "hardnet8":
		modeltest.Published(t, modeltest.Seeded(t))
	case "blob":
		return []string{"filter=dtm"} // it has no threshold of its own
	case "file":
		path := filepath.Join(t.TempDir(), "pairs.txt")
		dbtest.Must(t, os.WriteFile(path, fmt.Appendln(nil, scene.Cameras[1].Name, scene.Cameras[0].Name), 0o644))
		return []string{"pairs.file=" + path}
	}
	return nil
}

func runOn(t *testing.T, scene string, assignments ...string) (database string) {
	t.Helper()
	config, err := configs.Preset("classic")
	dbtest.Must(t, err)
	dbtest.Must(t, config.Set(assignments...))
	job := pipeline.Job{Images: filepath.Join(scene, "images"), Out: t.TempDir(), Config: config, NoReport: true}
	_, err = pipeline.Run(context.Background(), job)
	dbtest.Must(t, err)
	return filepath.Join(job.Out, pipeline.DatabaseFile)
}

func poseError(t *testing.T, scene, database string) float64 {
	t.Helper()
	scenes, err := eval.Load(scene)
	dbtest.Must(t, err)
	score, err := scenes[0].Score(database)
	dbtest.Must(t, err)
	return score.MedianError()
}

func TestEveryMethodOfEveryStage(t *testing.T) {
	scene, wall := synth.Orbit(1, 2, 560, 420), synth.Wall(1, 2, 320, 240)
	sceneDir, wallDir := t.TempDir(), t.TempDir()
	dbtest.Must(t, scene.Write(sceneDir))
	dbtest.Must(t, wall.Write(wallDir))
	for i, camera := range scene.Cameras {
		addGPS(t, filepath.Join(sceneDir, "images", camera.Name), byte(i))
	}
	// PyTorch takes seconds to start, so it exports once.
	models := filepath.Join(t.TempDir(), "exported")
	exported := func(t *testing.T) string {
		if _, err := os.Stat(models); err != nil {
			dbtest.Must(t, os.Rename(modeltest.Exported(t), models))
		}
		return models
	}
	for _, assignment := range everyMethod(t) {
		t.Run(assignment, func(t *testing.T) {
			settings := append(provide(t, assignment, scene, exported), "detect.max_keypoints=700", assignment)
			switch assignment {
			case "pairs=none":
				if db := dbtest.Read(t, runOn(t, sceneDir, settings...)); len(db.Keypoints[1]) != 700 || len(db.Pairs) != 0 {
					t.Errorf("%d keypoints, %d pairs", len(db.Keypoints[1]), len(db.Pairs))
				}
			case "geometry=none":
				if pair := dbtest.Read(t, runOn(t, sceneDir, settings...)).Pairs[0]; len(pair.Matches) < 100 || len(pair.Inliers) != 0 {
					t.Errorf("%d matches, %d inliers", len(pair.Matches), len(pair.Inliers))
				}
			case "geometry=homography":
				h := dbtest.Read(t, runOn(t, wallDir, settings...)).Pairs[0].H
				const x, y = 200, 80
				wantX, wantY, _ := wall.Transfer(0, 1, x, y)
				w := h[6]*x + h[7]*y + h[8]
				if off := math.Hypot((h[0]*x+h[1]*y+h[2])/w-wantX, (h[3]*x+h[4]*y+h[5])/w-wantY); !(off < 0.5) {
					t.Errorf("H is off by %.2f px", off)
				}
			default:
				if degrees := poseError(t, sceneDir, runOn(t, sceneDir, settings...)); degrees > 3 {
					t.Errorf("the pose is off by %.1f°", degrees)
				}
			}
		})
	}
}

func TestCoarseToFineBeatsTheReducedPhotos(t *testing.T) {
	dir := t.TempDir()
	dbtest.Must(t, synth.Orbit(3, 3, 1200, 900).Write(dir))
	settings := []string{"detect.max_size=300", "detect.max_keypoints=600", "detect.fine_keypoints=4000"}
	reduced := poseError(t, dir, runOn(t, dir, settings...))
	database := runOn(t, dir, append(settings, "detect.coarse_to_fine=true")...)
	if fine := poseError(t, dir, database); !(fine < reduced) {
		t.Errorf("off by %.3f°, against %.3f° for the reduced photos", fine, reduced)
	}
	if db := dbtest.Read(t, database); len(db.Keypoints[0]) <= 600 || len(db.Pairs[0].Inliers) <= 600 {
		t.Errorf("%d keypoints, %d inliers", len(db.Keypoints[0]), len(db.Pairs[0].Inliers))
	}
}
