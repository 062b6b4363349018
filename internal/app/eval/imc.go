package eval

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
)

// minCovisibility is the overlap from which the challenge scores a pair.
const minCovisibility = 0.1

// loadIMC2021 reads a set_100 folder of the 2020 and 2021 challenges.
func loadIMC2021(dir string) (*Scene, error) {
	keys, err := readStrings(filepath.Join(dir, "new-vis-pairs", fmt.Sprintf("keys-th-%.1f.npy", minCovisibility)))
	if err != nil {
		return nil, err
	}
	return imcScene(dir, keys, func(stem string) (k, r, t []float64, err error) {
		arrays, err := readArrays(filepath.Join(dir, "calibration", "calibration_"+stem+".h5"))
		return arrays["K"], arrays["R"], arrays["T"], err
	})
}

// loadIMC2022 reads a training scene of the 2022 challenge.
func loadIMC2022(dir string) (*Scene, error) {
	rows, err := readColumns(filepath.Join(dir, "pair_covisibility.csv"), "pair", "covisibility")
	if err != nil {
		return nil, err
	}
	var keys []string
	for _, row := range rows {
		if overlap, _ := strconv.ParseFloat(row[1], 64); overlap >= minCovisibility {
			keys = append(keys, row[0])
		}
	}
	rows, err = readColumns(filepath.Join(dir, "calibration.csv"),
		"image_id", "camera_intrinsics", "rotation_matrix", "translation_vector")
	if err != nil {
		return nil, err
	}
	cameras := map[string][3][]float64{}
	for _, row := range rows {
		var arrays [3][]float64
		for i := range arrays {
			arrays[i], _ = parseNumbers(strings.Fields(row[i+1])) // imcScene refuses what is empty
		}
		cameras[row[0]] = arrays
	}
	return imcScene(dir, keys, func(stem string) (k, r, t []float64, err error) {
		return cameras[stem][0], cameras[stem][1], cameras[stem][2], nil
	})
}

// imcScene takes pairs as keys of the form "stem-stem".
func imcScene(dir string, keys []string, camera func(stem string) (k, r, t []float64, err error)) (*Scene, error) {
	scene := &Scene{Kind: Cameras, Images: filepath.Join(dir, "images"), views: map[string]view{}}
	byStem, err := photosByStem(scene.Images)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		a, b, _ := strings.Cut(key, "-")
		for _, stem := range []string{a, b} {
			name := byStem[stem]
			if name == "" {
				return nil, fmt.Errorf("%s lacks the photo %q of the pair %q; unpack the scene again", scene.Images, stem, key)
			}
			if _, known := scene.views[name]; known {
				continue
			}
			k, r, t, err := camera(stem)
			if err != nil {
				return nil, err
			}
			if len(k) != 9 || len(r) != 9 || len(t) != 3 {
				return nil, fmt.Errorf("the calibration in %s lacks K, R or T of %s; unpack the scene again", dir, stem)
			}
			// These cameras come from COLMAP, and have its half pixel.
			scene.views[name] = view{
				pose.Calibration(k[0], k[4], k[2]-0.5, k[5]-0.5), pose.Pose{R: mat3.Matrix(r), T: mat3.Vector(t)},
			}
		}
		scene.pairs = append(scene.pairs, namePair{byStem[a], byStem[b]})
	}
	return scene, nil
}

// readColumns returns the named columns of a CSV file with a header.
func readColumns(path string, names ...string) ([][]string, error) {
	text, err := textfile.Read(path, maxTruthBytes)
	if err != nil {
		return nil, err
	}
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w; unpack the scene again", path, err)
	}
	rows := make([][]string, max(0, len(records)-1))
	for _, name := range names {
		if len(records) == 0 || !slices.Contains(records[0], name) {
			return nil, fmt.Errorf("%s has no column %q; unpack the scene again", path, name)
		}
		column := slices.Index(records[0], name)
		for i := range rows {
			rows[i] = append(rows[i], records[i+1][column])
		}
	}
	return rows, nil
}

var stringType = regexp.MustCompile(`'descr': '(<U|\|S)([1-9]\d{0,3})'`)

// readStrings reads a NumPy file that holds strings of a fixed width.
func readStrings(path string) ([]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	const magic, start = "\x93NUMPY\x01", 10
	header, body, _ := bytes.Cut(data[min(start, len(data)):], []byte("\n"))
	found := stringType.FindSubmatch(header)
	if !bytes.HasPrefix(data, []byte(magic)) || found == nil {
		return nil, fmt.Errorf("%s is not a NumPy array of strings; unpack the scene again", path)
	}
	width, _ := strconv.Atoi(string(found[2]))
	letters := []rune(string(body))
	if string(found[1]) == "<U" {
		letters = make([]rune, len(body)/4)
		for i := range letters {
			letters[i] = rune(binary.LittleEndian.Uint32(body[4*i:]))
		}
	}
	var list []string
	for item := range slices.Chunk(letters, width) {
		list = append(list, strings.TrimRight(string(item), "\x00"))
	}
	return list, nil
}
