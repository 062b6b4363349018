// Package picture draws the matches of two photos.
package picture

import (
	"image"
	"image/color"
	"image/draw"
	"math"

	"golang.org/x/image/vector"

	"github.com/tiepoint-sfm/tiepoint/photo"
)

const (
	maxSide = 1200
	gap     = 8
	// More lines than this hide the photos. Every match still gets its dots.
	maxLines = 80
)

// Matches draws two photos upright and side by side. Both ends of a match have
// one colour. Each match is x1, y1, x2, y2 in stored pixels.
func Matches(pathA, pathB string, matches [][4]float32) (*image.RGBA, error) {
	a, err := photo.Load(pathA, photo.Options{MaxSize: maxSide})
	if err != nil {
		return nil, err
	}
	b, err := photo.Load(pathB, photo.Options{MaxSize: maxSide})
	if err != nil {
		return nil, err
	}
	left := a.Image.Width + gap
	canvas := image.NewRGBA(image.Rect(0, 0, left+b.Image.Width, max(a.Image.Height, b.Image.Height)))
	draw.Draw(canvas, canvas.Rect, image.White, image.Point{}, draw.Src)
	paste(canvas, a, 0)
	paste(canvas, b, left)

	stride := (len(matches) + maxLines - 1) / maxLines
	for i, m := range matches {
		from, to := place(a, 0, m[0], m[1]), place(b, left, m[2], m[3])
		colour := hue(float64(from.x)/float64(left)*0.6 + float64(from.y)/float64(a.Image.Height)*0.3)
		fill(canvas, colour, dot(from))
		fill(canvas, colour, dot(to))
		if i%stride == 0 {
			colour.A = 170
			fill(canvas, colour, line(from, to))
		}
	}
	return canvas, nil
}

func paste(canvas *image.RGBA, p *photo.Photo, left int) {
	img := p.Image
	for y := range img.Height {
		for x := range img.Width {
			pixel := img.Pix[(y*img.Width+x)*img.Channels:][:img.Channels]
			canvas.SetRGBA(left+x, y, color.RGBA{pixel[0], pixel[img.Channels/2], pixel[img.Channels-1], 255})
		}
	}
}

// point has (0,0) at the canvas's corner.
type point struct{ x, y float32 }

func place(p *photo.Photo, left int, storedX, storedY float32) point {
	t := p.ToStored
	dx, dy, det := float64(storedX)-t[2], float64(storedY)-t[5], t[0]*t[4]-t[1]*t[3]
	return point{float32((t[4]*dx-t[1]*dy)/det) + 0.5 + float32(left), float32((t[0]*dy-t[3]*dx)/det) + 0.5}
}

func hue(turn float64) color.NRGBA {
	channel := func(phase float64) uint8 {
		return uint8(255 * min(1, max(0, 0.5+math.Cos(2*math.Pi*(turn-phase)))))
	}
	return color.NRGBA{channel(0), channel(1.0 / 3), channel(2.0 / 3), 255}
}

func dot(centre point) []point {
	const radius = 2
	corners := make([]point, 8)
	for i := range corners {
		sin, cos := math.Sincos(float64(i) * math.Pi / 4)
		corners[i] = point{centre.x + radius*float32(cos), centre.y + radius*float32(sin)}
	}
	return corners
}

func line(from, to point) []point {
	length := float32(math.Hypot(float64(to.x-from.x), float64(to.y-from.y)))
	nx, ny := (from.y-to.y)/length/2, (to.x-from.x)/length/2
	return []point{{from.x + nx, from.y + ny}, {to.x + nx, to.y + ny}, {to.x - nx, to.y - ny}, {from.x - nx, from.y - ny}}
}

func fill(canvas *image.RGBA, colour color.Color, polygon []point) {
	var box image.Rectangle
	for _, p := range polygon {
		box = box.Union(image.Rect(int(p.x)-1, int(p.y)-1, int(p.x)+1, int(p.y)+1))
	}
	if box = box.Intersect(canvas.Rect); box.Empty() {
		return
	}
	raster := vector.NewRasterizer(box.Dx(), box.Dy())
	x0, y0 := float32(box.Min.X), float32(box.Min.Y)
	raster.MoveTo(polygon[0].x-x0, polygon[0].y-y0)
	for _, p := range polygon[1:] {
		raster.LineTo(p.x-x0, p.y-y0)
	}
	raster.ClosePath()
	raster.Draw(canvas, box, image.NewUniform(colour), image.Point{})
}
