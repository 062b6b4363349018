// Package eval measures the pipeline on scenes whose cameras or homographies
// are known. docs/reference/eval.md defines each measure.
package eval

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// maxTruthBytes bounds a text file of cameras, which may list all their points.
const maxTruthBytes = 1 << 30

// Kind tells what is known of a scene.
type Kind string

// The kinds of scene.
const (
	Cameras      Kind = "cameras"
	Homographies Kind = "homographies"
	// Unrelated is photos of several places. Any match of its pairs is wrong.
	Unrelated Kind = "unrelated"
)

// Scene is a folder of photos, the pairs of them to score, and their truth.
type Scene struct {
	Name   string
	Kind   Kind
	Images string

	pairs        []namePair
	views        map[string]view
	homographies map[namePair]mat3.Matrix
}

type namePair [2]string

// A view is a true camera. In its calibration (0, 0) is the centre of the first pixel.
type view struct {
	calibration mat3.Matrix
	pose        pose.Pose
}

// Load reads the scene in a folder, or else all scenes up to two levels below it.
func Load(dir string) ([]*Scene, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder; give the folder of a scene", dir)
	}
	scenes, err := search(dir, 2)
	if err == nil && len(scenes) == 0 {
		err = fmt.Errorf("%s holds no scene; a scene has images/ and a COLMAP model in model/, "+
			"or photos 1, 2, ... and homographies H_1_2, ..., or a layout of the Image Matching Challenge", dir)
	}
	return scenes, err
}

func search(dir string, depth int) ([]*Scene, error) {
	if scene, err := loadOne(dir); scene != nil || err != nil {
		return []*Scene{scene}, err
	}
	if depth == 0 {
		return nil, nil
	}
	var scenes []*Scene
	entries, _ := os.ReadDir(dir) // what is no readable folder holds no scene
	for _, entry := range entries {
		found, err := search(filepath.Join(dir, entry.Name()), depth-1)
		if err != nil {
			return nil, err
		}
		scenes = append(scenes, found...)
	}
	return scenes, nil
}

// layouts names, for each layout, a path that only it has.
var layouts = []struct {
	sign string
	load func(dir string) (*Scene, error)
}{
	{"set_100/calibration", func(dir string) (*Scene, error) { return loadIMC2021(filepath.Join(dir, "set_100")) }},
	{"new-vis-pairs", loadIMC2021},
	{"pair_covisibility.csv", loadIMC2022},
	{"H_1_2", loadSequence},
	{"model", modelIn("model")},
	{"sfm", modelIn("sfm")},
	{"sparse/0", modelIn("sparse/0")},
}

func loadOne(dir string) (*Scene, error) {
	for _, layout := range layouts {
		if !exists(filepath.Join(dir, layout.sign)) {
			continue
		}
		scene, err := layout.load(dir)
		if err != nil {
			return nil, err
		}
		if len(scene.pairs) == 0 {
			return nil, fmt.Errorf("%s has no pair to score; it needs two photos with known cameras that see the same thing", dir)
		}
		for _, name := range scene.photos() {
			if !filepath.IsLocal(name) || !exists(filepath.Join(scene.Images, name)) {
				return nil, fmt.Errorf("%s lacks %s, which the scene's truth names; put the photo there", scene.Images, name)
			}
		}
		absolute, err := filepath.Abs(dir)
		scene.Name = filepath.Base(absolute)
		return scene, err
	}
	return nil, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// photos returns the sorted names of those in a scored pair.
func (s *Scene) photos() []string {
	seen := map[string]bool{}
	for _, p := range s.pairs {
		seen[p[0]], seen[p[1]] = true, true
	}
	return slices.Sorted(maps.Keys(seen))
}

// modelIn loads scenes whose truth is a COLMAP model. Such a model need not
// say what each photo sees, so it scores the pairs that look the same way.
func modelIn(folder string) func(dir string) (*Scene, error) {
	return func(dir string) (*Scene, error) {
		views, err := readModel(filepath.Join(dir, folder))
		scene := &Scene{Kind: Cameras, Images: filepath.Join(dir, "images"), views: views}
		names := slices.Sorted(maps.Keys(views))
		for i, a := range names {
			for _, b := range names[i+1:] {
				if views[a].pose.R.Row(2).Dot(views[b].pose.R.Row(2)) > 0 {
					scene.pairs = append(scene.pairs, namePair{a, b})
				}
			}
		}
		return scene, err
	}
}

func loadSequence(dir string) (*Scene, error) {
	byStem, err := photosByStem(dir)
	if err != nil {
		return nil, err
	}
	scene := &Scene{Kind: Homographies, Images: dir, homographies: map[namePair]mat3.Matrix{}}
	for i := 2; ; i++ {
		path := filepath.Join(dir, "H_1_"+strconv.Itoa(i))
		if !exists(path) {
			return scene, nil
		}
		text, err := textfile.Read(path, maxTruthBytes)
		if err != nil {
			return nil, err
		}
		h, ok := parseNumbers(strings.Fields(text))
		if !ok || len(h) != 9 || mat3.Matrix(h).Det() == 0 {
			return nil, fmt.Errorf("%s is not a homography; write an invertible matrix as three rows of three numbers", path)
		}
		pair := namePair{byStem["1"], byStem[strconv.Itoa(i)]}
		if pair[0] == "" || pair[1] == "" {
			return nil, fmt.Errorf("%s needs photos named 1 and %d beside it, such as 1.png; convert PPM files first", path, i)
		}
		scene.pairs, scene.homographies[pair] = append(scene.pairs, pair), mat3.Matrix(h)
	}
}

// photosByStem maps the names of photos, less their extension, to the full names.
func photosByStem(dir string) (map[string]string, error) {
	names, _, err := photo.Scan(dir)
	byStem := map[string]string{}
	for _, name := range names {
		byStem[strings.TrimSuffix(name, filepath.Ext(name))] = name
	}
	return byStem, err
}

func parseNumbers(fields []string) (numbers []float64, ok bool) {
	for _, field := range fields {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil, false
		}
		numbers = append(numbers, v)
	}
	return numbers, true
}
