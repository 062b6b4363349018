package colmap

import (
	"fmt"
	"slices"
)

// Rig is some cameras that are fixed to each other. COLMAP reads rigs from 3.12
// on; older versions take the images one by one.
type Rig struct {
	// Sensors starts with the reference camera, whose frame is the rig's.
	Sensors []Sensor
	// Frames holds, for each instant, the IDs of the images taken then.
	Frames [][]int
}

// Sensor is a camera on a rig.
type Sensor struct {
	CameraID int
	// FromRig is nil for the reference camera, and where the pose is unknown.
	FromRig *Pose
}

// Pose maps a point X to Rotation·X + Translation.
type Pose struct {
	// Rotation is a unit quaternion: w, x, y, z.
	Rotation    [4]float64
	Translation [3]float64
}

// AddRig joins cameras and images that were added before. Any other camera
// becomes a rig of its own, and any other image a frame of its own.
func (w *Writer) AddRig(rig Rig) error {
	if len(rig.Sensors) == 0 {
		return fmt.Errorf("a rig needs a camera")
	}
	rigOf, frameOf := slices.Clone(w.rigOf), slices.Clone(w.frameOf)
	reference := rig.Sensors[0].CameraID
	for _, s := range rig.Sensors {
		if s.CameraID < 1 || s.CameraID > len(rigOf) || rigOf[s.CameraID-1] != 0 {
			return fmt.Errorf("camera %d of a rig was not added, or is on a rig already", s.CameraID)
		}
		rigOf[s.CameraID-1] = reference
	}
	for _, frame := range rig.Frames {
		seen := map[int]bool{}
		for _, id := range frame {
			if id < 1 || id > len(frameOf) || frameOf[id-1] != 0 {
				return fmt.Errorf("image %d of a rig was not added, or is in a frame already", id)
			}
			camera := w.cameraOf[id-1]
			if rigOf[camera-1] != reference || seen[camera] {
				return fmt.Errorf("image %d has camera %d, which is not on its rig or has another image in the frame", id, camera)
			}
			frameOf[id-1], seen[camera] = frame[0], true
		}
	}
	w.rigOf, w.frameOf = rigOf, frameOf
	for _, s := range rig.Sensors[1:] {
		var fromRig any
		if s.FromRig != nil {
			fromRig = encodeFloats(slices.Concat(s.FromRig.Rotation[:], s.FromRig.Translation[:])...)
		}
		w.exec("INSERT INTO rig_sensors VALUES (?, ?, ?, ?)", reference, s.CameraID, cameraSensor, fromRig)
	}
	return w.err
}

// writeRigs gives every image a frame: mappers crash if only some have one. A
// rig has the ID of its reference camera, and a frame that of its first image.
func (w *Writer) writeRigs() {
	orOwn := func(ids []int, id int) int {
		if ids[id-1] == 0 {
			return id
		}
		return ids[id-1]
	}
	for camera := 1; camera <= len(w.rigOf); camera++ {
		if orOwn(w.rigOf, camera) == camera {
			w.exec("INSERT INTO rigs VALUES (?, ?, ?)", camera, camera, cameraSensor)
		}
	}
	for i, camera := range w.cameraOf {
		image := i + 1
		if orOwn(w.frameOf, image) == image {
			w.exec("INSERT INTO frames VALUES (?, ?)", image, orOwn(w.rigOf, camera))
		}
		w.exec("INSERT INTO frame_data VALUES (?, ?, ?, ?)", orOwn(w.frameOf, image), image, camera, cameraSensor)
	}
}

// Rigs returns the rigs of two cameras or more, by ID.
func (r *Reader) Rigs() ([]Rig, error) {
	if !r.columns["rig_sensors.sensor_from_rig"] || !r.columns["frame_data.data_id"] {
		return nil, nil
	}
	var (
		rigs                 []Rig
		id, reference, other int
		blob                 []byte
	)
	indexOf := map[int]int{}
	err := r.each("its rigs", `SELECT rig_id, ref_sensor_id, sensor_id, sensor_from_rig FROM rigs JOIN rig_sensors USING (rig_id)
		WHERE sensor_type = 0 AND ref_sensor_type = 0 ORDER BY rig_id, sensor_id`,
		[]any{&id, &reference, &other, &blob}, func() error {
			if _, known := indexOf[id]; !known {
				indexOf[id], rigs = len(rigs), append(rigs, Rig{Sensors: []Sensor{{CameraID: reference}}})
			}
			sensor := Sensor{CameraID: other}
			if len(blob) > 0 {
				if err := checkShape(blob, 1, 7, 8); err != nil {
					return fmt.Errorf("the pose of camera %d has %w", other, err)
				}
				v := decodeFloats(blob)
				sensor.FromRig = &Pose{[4]float64(v[:4]), [3]float64(v[4:])}
			}
			rigs[indexOf[id]].Sensors = append(rigs[indexOf[id]].Sensors, sensor)
			return nil
		})
	if err != nil || len(rigs) == 0 {
		return nil, err
	}
	frame, image, lastFrame := 0, 0, -1
	err = r.each("its frames", `SELECT rig_id, frame_id, data_id FROM frame_data JOIN frames USING (frame_id)
		WHERE sensor_type = 0 ORDER BY frame_id, data_id`, []any{&id, &frame, &image}, func() error {
		if i, known := indexOf[id]; known {
			frames := &rigs[i].Frames
			if frame != lastFrame {
				*frames, lastFrame = append(*frames, nil), frame
			}
			(*frames)[len(*frames)-1] = append((*frames)[len(*frames)-1], image)
		}
		return nil
	})
	return rigs, err
}
