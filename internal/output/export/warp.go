package export

import (
	"context"
	"image"
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	photofile "github.com/tiepoint-sfm/tiepoint/photo"
)

// warp renders a view of a photo. The mask is nil if the photo has none.
func warp(ctx context.Context, p *photofile.Photo, c camera.Camera, v pinhole) (picture *image.RGBA, mask *image.Gray, err error) {
	picture = image.NewRGBA(image.Rect(0, 0, v.width, v.height))
	if p.Image.Mask != nil {
		mask = image.NewGray(picture.Rect)
	}
	t := p.ToStored
	toWorking, toLens := mat3.Matrix{t[0], t[1], t[2], t[3], t[4], t[5], 0, 0, 1}.Inverse(), v.fromLens.T()
	from := sampler{Image: p.Image, wraps: c.Model == camera.Equirectangular && t[1] == 0}
	err = workers.Share(ctx, v.height, func(row int) error {
		for column := range v.width {
			x, y, _ := c.Pixel(toLens.Apply(mat3.Vector{float64(column) - float64(v.width-1)/2, float64(row) - float64(v.height-1)/2, v.focal}))
			at, i := toWorking.Apply(mat3.Vector{x, y, 1}), row*v.width+column
			from.bicubic(picture.Pix[4*i:][:4], at[0], at[1])
			if mask != nil && from.Mask[from.row(int(math.Round(at[1])))+from.column(int(math.Round(at[0])))] != 0 {
				mask.Pix[i] = 255
			}
		}
		return nil
	})
	return picture, mask, err
}

// A sampler repeats a picture's border, or joins its left edge to its right.
type sampler struct {
	*feature.Image
	wraps bool
}

func (s sampler) row(y int) int { return s.Width * max(0, min(y, s.Height-1)) }

func (s sampler) column(x int) int {
	if s.wraps {
		return (x%s.Width + s.Width) % s.Width
	}
	return max(0, min(x, s.Width-1))
}

// bicubic sets an RGBA pixel by Catmull and Rom's spline. Bilinear samples would
// blur in bands, as the phase between the two grids drifts.
func (s sampler) bicubic(pixel []uint8, x, y float64) {
	left, top := math.Floor(x), math.Floor(y)
	across, down := catmullRom(float32(x-left)), catmullRom(float32(y-top))
	var columns [4]int
	for i := range columns {
		columns[i] = s.Channels * s.column(int(left)+i-1)
	}
	next := s.Channels / 3 // from one colour to the next: 0 in a grey image
	var r, g, b float32
	for j, rowWeight := range down {
		row := s.Pix[s.Channels*s.row(int(top)+j-1):]
		for i, at := range columns {
			w := rowWeight * across[i]
			r, g, b = r+w*float32(row[at]), g+w*float32(row[at+next]), b+w*float32(row[at+2*next])
		}
	}
	level := func(v float32) uint8 { return uint8(max(0, min(255, int(v+0.5)))) }
	pixel[0], pixel[1], pixel[2], pixel[3] = level(r), level(g), level(b), 255
}

func catmullRom(t float32) [4]float32 {
	return [4]float32{((2-t)*t - 1) * t / 2, ((3*t-5)*t*t + 2) / 2, ((4-3*t)*t + 1) * t / 2, (t - 1) * t * t / 2}
}
