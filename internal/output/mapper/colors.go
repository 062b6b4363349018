package mapper

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

const (
	// colorSize is the longer side, in pixels, to which a photo is reduced for its colours.
	colorSize = 2048
	// mostDecoders bounds the memory that large photos take.
	mostDecoders = 4
	grey         = 128
)

// ImagePath returns the folder in which the names of an output folder's database
// are found: OUT/images if tiepoint made the pictures, or else the folder that the
// run read. It returns "" if the photos have moved, or the run did not record it.
func ImagePath(out string) string {
	var summary struct{ Images struct{ Folder string } }
	if text, err := os.ReadFile(filepath.Join(out, "summary.json")); err == nil {
		_ = json.Unmarshal(text, &summary) // Without it there is one place less to look.
	}
	db, err := colmap.Open(filepath.Join(out, "database.db"))
	if err != nil {
		return ""
	}
	defer db.Close()
	images, _ := db.Images()
	best, most := "", 0
	for _, folder := range []string{filepath.Join(out, "images"), summary.Images.Folder} {
		found := 0
		for _, image := range images {
			if _, err := os.Stat(filepath.Join(folder, filepath.FromSlash(image.Name))); err == nil && folder != "" {
				found++
			}
		}
		if found > most {
			best, most = folder, found
		}
	}
	return best
}

// paint gives each point its mean colour in the photos, or grey. It returns the
// names of the photos that it could not read.
func paint(ctx context.Context, model *sparse.Model, folder string, threads int, step func()) (unread []string, err error) {
	var mutex sync.Mutex
	sums := make([][4]uint32, len(model.Points))
	failed := make([]bool, len(model.Images))
	err = workers.Each(ctx, min(threads, mostDecoders), len(model.Images), func(_ context.Context, i int) error {
		image := &model.Images[i]
		loaded := loadColors(folder, image.Name, model.Camera(image.CameraID))
		mutex.Lock()
		defer mutex.Unlock()
		if failed[i] = loaded == nil; !failed[i] {
			addColors(sums, image, loaded)
		}
		step()
		return nil
	})
	for i, sum := range sums {
		model.Points[i].Color = [3]uint8{grey, grey, grey}
		if n := sum[3]; n > 0 {
			model.Points[i].Color = [3]uint8{uint8((sum[0] + n/2) / n), uint8((sum[1] + n/2) / n), uint8((sum[2] + n/2) / n)}
		}
	}
	for i, image := range model.Images {
		if failed[i] {
			unread = append(unread, image.Name)
		}
	}
	return unread, err
}

// loadColors returns nil unless the file is a photo of the camera's size.
func loadColors(folder, name string, camera *colmap.Camera) *photo.Photo {
	if folder == "" {
		return nil
	}
	loaded, err := photo.Load(filepath.Join(folder, filepath.FromSlash(name)), photo.Options{MaxSize: colorSize})
	if err != nil || loaded.Width != camera.Width || loaded.Height != camera.Height {
		return nil
	}
	return loaded
}

// addColors relies on the points being numbered from 1.
func addColors(sums [][4]uint32, image *sparse.Image, loaded *photo.Photo) {
	t, pixels := loaded.ToStored, loaded.Image
	determinant := t[0]*t[4] - t[1]*t[3]
	for _, k := range image.Keypoints {
		if k.Point == sparse.NoPoint {
			continue
		}
		x, y := k.Pixel()
		x, y = x-t[2], y-t[5]
		column := min(pixels.Width-1, max(0, int(math.Round((t[4]*x-t[1]*y)/determinant))))
		row := min(pixels.Height-1, max(0, int(math.Round((t[0]*y-t[3]*x)/determinant))))
		pixel, sum := pixels.Pix[(row*pixels.Width+column)*pixels.Channels:], &sums[k.Point-1]
		for c := range 3 {
			sum[c] += uint32(pixel[c%pixels.Channels])
		}
		sum[3]++
	}
}
