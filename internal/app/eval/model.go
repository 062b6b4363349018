package eval

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
)

// A modelReader gathers the cameras of a COLMAP reconstruction, then its images.
type modelReader struct {
	calibrations map[uint32]mat3.Matrix
	views        map[string]view
}

// readModel reads a reconstruction in either of COLMAP's formats. Distortion is ignored.
func readModel(dir string) (map[string]view, error) {
	m := modelReader{map[uint32]mat3.Matrix{}, map[string]view{}}
	if exists(filepath.Join(dir, "images.bin")) {
		if err := eachRecord(filepath.Join(dir, "cameras.bin"), m.binaryCamera); err != nil {
			return nil, err
		}
		return m.views, eachRecord(filepath.Join(dir, "images.bin"), m.binaryImage)
	}
	if err := eachLine(filepath.Join(dir, "cameras.txt"), 0, m.textCamera); err != nil {
		return nil, err
	}
	return m.views, eachLine(filepath.Join(dir, "images.txt"), 1, m.textImage)
}

func (m modelReader) addCamera(id uint32, model colmap.Model, params []float64) error {
	if len(params) == 0 || len(params) != len(model.ParamNames()) || !(params[0] > 0) {
		return fmt.Errorf("camera %d has an unknown model or parameters that do not fit it", id)
	}
	if model.ParamNames()[0] == "f" {
		params = append([]float64{params[0]}, params...)
	}
	m.calibrations[id] = pose.Calibration(params[0], params[1], params[2]-0.5, params[3]-0.5)
	return nil
}

// addImage takes a quaternion w, x, y, z and a translation.
func (m modelReader) addImage(name string, camera uint32, p [7]float64) error {
	calibration, ok := m.calibrations[camera]
	if !ok {
		return fmt.Errorf("%s has camera %d, which is not listed", name, camera)
	}
	rotation, axis := mat3.Identity(), mat3.Vector(p[1:4])
	if sine := axis.Norm(); sine > 0 {
		rotation = mat3.Rotation(axis.Scale(2 * math.Atan2(sine, p[0]) / sine))
	}
	m.views[name] = view{calibration, pose.Pose{R: rotation, T: mat3.Vector(p[4:])}}
	return nil
}

// eachLine parses the lines that hold data, and skips some lines after each.
func eachLine(path string, skip int, parse func(line string) error) error {
	text, err := textfile.Read(path, maxTruthBytes)
	if err != nil {
		return err
	}
	number, next := 0, 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); number < next || line == "" || line[0] == '#' {
			continue
		}
		if err := parse(line); err != nil {
			return fmt.Errorf("%s:%d: %w; export the model again with COLMAP", path, number, err)
		}
		next = number + 1 + skip
	}
	return nil
}

func (m modelReader) textCamera(line string) error {
	if fields := strings.Fields(line); len(fields) > 4 {
		id, idErr := strconv.ParseUint(fields[0], 10, 32)
		model, modelErr := colmap.ParseModel(fields[1])
		if modelErr != nil {
			return modelErr
		}
		if params, ok := parseNumbers(fields[4:]); ok && idErr == nil {
			return m.addCamera(uint32(id), model, params)
		}
	}
	return errors.New("expected CAMERA_ID MODEL WIDTH HEIGHT PARAMS")
}

func (m modelReader) textImage(line string) error {
	if fields := strings.Fields(line); len(fields) > 9 {
		if numbers, ok := parseNumbers(fields[:9]); ok {
			name := line // may hold spaces
			for _, field := range fields[:9] {
				name = strings.TrimSpace(strings.TrimPrefix(name, field))
			}
			return m.addImage(name, uint32(numbers[8]), [7]float64(numbers[1:8]))
		}
	}
	return errors.New("expected IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME")
}

// eachRecord reads a file that holds a count and that many records.
func eachRecord(path string, read func(*bufio.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	r := bufio.NewReader(file)
	var count uint64
	for err = binary.Read(r, binary.LittleEndian, &count); err == nil && count > 0; count-- {
		err = read(r)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w; export the model again with COLMAP", path, err)
	}
	return nil
}

func (m modelReader) binaryCamera(r *bufio.Reader) error {
	var head struct {
		ID, Model     uint32
		Width, Height uint64
	}
	if err := binary.Read(r, binary.LittleEndian, &head); err != nil {
		return err
	}
	params := make([]float64, len(colmap.Model(head.Model).ParamNames()))
	if err := binary.Read(r, binary.LittleEndian, params); err != nil {
		return err
	}
	return m.addCamera(head.ID, colmap.Model(head.Model), params)
}

func (m modelReader) binaryImage(r *bufio.Reader) error {
	const pointBytes = 24
	var head struct {
		ID     uint32
		Pose   [7]float64
		Camera uint32
	}
	if err := binary.Read(r, binary.LittleEndian, &head); err != nil {
		return err
	}
	name, err := r.ReadString(0)
	if err != nil {
		return err
	}
	var points uint64
	if err := binary.Read(r, binary.LittleEndian, &points); err != nil {
		return err
	}
	if _, err := io.CopyN(io.Discard, r, pointBytes*int64(points)); err != nil {
		return err
	}
	return m.addImage(name[:len(name)-1], head.Camera, head.Pose)
}
