package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

const mostCameras = 200

// A cameraTable has the cameras with the most photos first.
type cameraTable struct {
	Rows []cameraRow
	More int
	// Mapped is set if a model has refined them.
	Mapped bool
}

type cameraRow struct {
	colmap.Camera
	Photos int
	First  photoLink
	// Before is the database's focal length, and After the model's.
	Before, After, FieldOfView, Distortion string
}

// listCameras takes the model's parameters where it has them. The model may be nil.
func listCameras(cameras []colmap.Camera, photos []colmap.Image, model *sparse.Model) cameraTable {
	rows, rowOf := make([]cameraRow, len(cameras)), map[int]*cameraRow{}
	for i, c := range cameras {
		rows[i].Camera, rowOf[c.ID] = c, &rows[i]
	}
	refined := map[int]colmap.Camera{}
	for i, photo := range slices.Backward(photos) {
		if row := rowOf[photo.CameraID]; row != nil {
			row.Photos, row.First = row.Photos+1, photoLink{photo.Name, i}
		}
		if model != nil && model.Image(photo.ID) != nil {
			refined[photo.CameraID] = *model.Camera(model.Image(photo.ID).CameraID)
		}
	}
	rows = slices.DeleteFunc(rows, func(row cameraRow) bool { return row.Photos == 0 })
	slices.SortStableFunc(rows, func(a, b cameraRow) int { return b.Photos - a.Photos })
	table := cameraTable{Rows: rows[:min(len(rows), mostCameras)], More: max(0, len(rows)-mostCameras), Mapped: model != nil}
	for i := range table.Rows {
		row := &table.Rows[i]
		if row.Before = focalText(row.Camera); row.Before != "" && !row.FocalKnown {
			row.Before += ", a guess"
		}
		if c, ok := refined[row.ID]; ok {
			row.Camera, row.After = c, focalText(c)
		}
		if projection, err := row.Projection(); err == nil {
			row.FieldOfView = fmt.Sprintf("%.0f°", projection.FieldOfView()*180/math.Pi)
			row.Distortion = distortionText(row.Camera)
		}
	}
	return table
}

func focalText(c colmap.Camera) string {
	projection, err := c.Projection()
	if err != nil || projection.Model == camera.Equirectangular {
		return ""
	}
	return fmt.Sprintf("%.0f px", projection.Focal())
}

// distortionText lists the parameters after the principal point that are not zero.
func distortionText(c colmap.Camera) string {
	var terms []string
	names := c.Model.ParamNames()
	for i := slices.Index(names, "cy") + 1; i > 0 && i < len(names); i++ {
		if c.Params[i] != 0 {
			terms = append(terms, fmt.Sprintf("%s %.2g", names[i], c.Params[i]))
		}
	}
	return strings.Join(terms, ", ")
}
