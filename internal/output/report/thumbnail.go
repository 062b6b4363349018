package report

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"math"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

const (
	thumbnailSide    = 640
	thumbnailQuality = 72
	smallQuality     = 50
	smallestSide     = 40
)

// Thumbnail is a small upright picture of a photo.
type Thumbnail struct {
	JPEG []byte
	// ToStored takes a pixel (x, y) of the thumbnail to the stored pixel
	// (t[0]·x + t[1]·y + t[2], t[3]·x + t[4]·y + t[5]).
	ToStored [6]float64
}

// NewThumbnail reduces an image, whose own pixels toStored maps to stored ones.
func NewThumbnail(img *feature.Image, toStored [6]float64) Thumbnail {
	small := reduce(img, thumbnailSide)
	sx := float64(img.Width) / float64(small.Rect.Dx())
	sy := float64(img.Height) / float64(small.Rect.Dy())
	t := toStored
	for row := 0; row < 6; row += 3 {
		t[row+2] += t[row]*(sx-1)/2 + t[row+1]*(sy-1)/2
		t[row] *= sx
		t[row+1] *= sy
	}
	return Thumbnail{JPEG: encodeJPEG(small, thumbnailQuality), ToStored: t}
}

// ThumbnailsFrom makes them from the photos below a folder, as they are asked for.
func ThumbnailsFrom(folder string) func(name string) (Thumbnail, error) {
	return func(name string) (Thumbnail, error) {
		p, err := photo.Load(filepath.Join(folder, filepath.FromSlash(name)), photo.Options{MaxSize: thumbnailSide})
		if err != nil {
			return Thumbnail{}, err
		}
		return NewThumbnail(p.Image, p.ToStored), nil
	}
}

// reduce averages boxes of pixels until no side is longer than side.
func reduce(img *feature.Image, side int) *image.RGBA {
	longest := max(img.Width, img.Height, side)
	width, height := max(1, img.Width*side/longest), max(1, img.Height*side/longest)
	edge := func(i, from, to int) int { return (i*from + to/2) / to }
	columns := make([]int, width+1)
	for x := range columns {
		columns[x] = edge(x, img.Width, width) * img.Channels
	}
	small := image.NewRGBA(image.Rect(0, 0, width, height))
	sums := make([]uint32, img.Width*img.Channels)
	next := img.Channels / 3 // from one colour to the next: 0 in a grey image
	for y := range height {
		clear(sums)
		top, bottom := edge(y, img.Height, height), edge(y+1, img.Height, height)
		for row := top; row < bottom; row++ {
			for i, v := range img.Pix[row*len(sums):][:len(sums)] {
				sums[i] += uint32(v)
			}
		}
		for x := range width {
			var r, g, b, n uint32
			for i := columns[x]; i < columns[x+1]; i += img.Channels {
				r, g, b, n = r+sums[i], g+sums[i+next], b+sums[i+2*next], n+uint32(bottom-top)
			}
			small.SetRGBA(x, y, color.RGBA{uint8(r / n), uint8(g / n), uint8(b / n), 255})
		}
	}
	return small
}

func encodeJPEG(img image.Image, quality int) []byte {
	var out bytes.Buffer
	// Only a writer that fails or a side of 65536 pixels could make an error.
	_ = jpeg.Encode(&out, img, &jpeg.Options{Quality: quality})
	return out.Bytes()
}

// fitJPEG returns the picture in at most limit bytes, or nil if it would be too
// small to recognise.
func fitJPEG(data []byte, limit int) []byte {
	if len(data) <= limit {
		return data
	}
	decoded, _ := jpeg.Decode(bytes.NewReader(data))
	planes, ok := decoded.(*image.YCbCr)
	if !ok {
		return nil
	}
	img := feature.NewImage(planes.Rect.Dx(), planes.Rect.Dy(), 3)
	for y := range img.Height {
		for x := range img.Width {
			c, pixel := planes.YCbCrAt(x, y), img.Pix[3*(y*img.Width+x):]
			pixel[0], pixel[1], pixel[2] = color.YCbCrToRGB(c.Y, c.Cb, c.Cr)
		}
	}
	const header = 600 // bytes of tables in every file
	for side := max(img.Width, img.Height); limit > header; {
		// Size follows area. Aiming a little low saves most second attempts.
		side = int(0.97 * float64(side) * math.Sqrt(float64(limit-header)/float64(len(data)-header)))
		if side < smallestSide {
			break
		}
		if data = encodeJPEG(reduce(img, side), smallQuality); len(data) <= limit {
			return data
		}
	}
	return nil
}

// A frame places the stored pixels of a photo in its thumbnail.
type frame struct {
	toStored      [6]float64
	width, height float64
}

// fraction returns where a stored pixel lies, from 0 to 1 across the thumbnail.
func (f frame) fraction(p feature.Frame) (u, v float64) {
	t := f.toStored
	x, y, determinant := float64(p.X)-t[2], float64(p.Y)-t[5], t[0]*t[4]-t[1]*t[3]
	return ((t[4]*x-t[1]*y)/determinant + 0.5) / f.width, ((t[0]*y-t[3]*x)/determinant + 0.5) / f.height
}
