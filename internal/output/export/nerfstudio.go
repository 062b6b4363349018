package export

import (
	"bufio"
	"encoding/json"
	"path"
	"path/filepath"
	"strings"
)

const transformsFile, startingPointsFile = "transforms.json", "sparse_pc.ply"

type transforms struct {
	CameraModel string `json:"camera_model"`
	// The intrinsics stand here if all frames share them, and otherwise in each frame.
	*intrinsics
	Points string            `json:"ply_file_path"`
	Frames []nerfstudioFrame `json:"frames"`
}

// intrinsics have the centre of the first pixel at (0.5, 0.5), as in COLMAP.
type intrinsics struct {
	Width  int     `json:"w"`
	Height int     `json:"h"`
	FocalX float64 `json:"fl_x"`
	FocalY float64 `json:"fl_y"`
	CX     float64 `json:"cx"`
	CY     float64 `json:"cy"`
}

type nerfstudioFrame struct {
	Picture string `json:"file_path"`
	Mask    string `json:"mask_path,omitempty"`
	*intrinsics
	// WorldFromCam has OpenGL's camera axes: x right, y up, z back.
	WorldFromCam [4][4]float64 `json:"transform_matrix"`
}

// writeNerfstudio keeps the model's world, whose z is up as nerfstudio's is.
func writeNerfstudio(p *pictures) error {
	// Every version knows OPENCV, which without coefficients is a pinhole.
	t := transforms{CameraModel: "OPENCV", Points: startingPointsFile}
	for _, image := range p.Images {
		frame := nerfstudioFrame{Picture: path.Join(picturesFolder, image.Name)}
		if p.masked {
			frame.Mask = path.Join(masksFolder, strings.TrimSuffix(image.Name, pictureExtension)+maskExtension)
		}
		c := p.Camera(image.CameraID)
		if k := (&intrinsics{c.Width, c.Height, c.Params[0], c.Params[1], c.Params[2], c.Params[3]}); len(p.Cameras) == 1 {
			t.intrinsics = k
		} else {
			frame.intrinsics = k
		}
		for i, centre := range image.Center() {
			axes := image.CamFromWorld.R.Column(i)
			frame.WorldFromCam[i] = [4]float64{axes[0], -axes[1], -axes[2], centre}
		}
		frame.WorldFromCam[3][3] = 1
		t.Frames = append(t.Frames, frame)
	}
	if err := writePoints(filepath.Join(p.dir, startingPointsFile), &p.Model); err != nil {
		return err
	}
	return writeFile(filepath.Join(p.dir, transformsFile), func(w *bufio.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(t)
	})
}
