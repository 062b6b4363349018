package photo

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestToStoredFindsEachPixelsSource(t *testing.T) {
	for orientation := 1; orientation <= 8; orientation++ {
		file := asPNG(ramp(121, 83), tag{tagOrientation, orientation})
		for _, maxSize := range []int{0, 100, 37} {
			p := load(t, file, Options{MaxSize: maxSize})
			img := p.Image
			if (img.Width < img.Height) != (orientation >= 5) || maxSize > 0 && max(img.Width, img.Height) != maxSize {
				t.Fatalf("orientation %d, size %d: %dx%d", orientation, maxSize, img.Width, img.Height)
			}
			// Rounding to a level is worth 0.25 pixels, and a window of width w over
			// the ramp's steps is up to 1/(8w) off its centre.
			for i := range img.Width * img.Height {
				x, y := p.ToStored.Apply(float64(i%img.Width), float64(i/img.Width))
				if off := max(math.Abs(float64(img.Pix[3*i])/2-x), math.Abs(float64(img.Pix[3*i+1])/2-y)); off > 0.25+0.125 {
					t.Fatalf("orientation %d, size %d: off by %.2f stored pixels", orientation, maxSize, off)
				}
			}
		}
	}
}

func TestReductionAveragesAreas(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for round := range 30 {
			width, height, channels := 1+random.IntN(90), 1+random.IntN(20), 1+round%2*2
			pix := make([]uint8, width*height*channels)
			for i := range pix {
				pix[i] = uint8(random.Int())
			}
			r := &raster{width: width, height: height}
			r.addPlane(channels, rowsOf(pix, width*channels, width*channels))
			w, h := reducedSize(width, height, 1+random.IntN(width))
			overlap := func(i, inputs, o, outputs int) float64 {
				return float64(max(0, min((i+1)*outputs, (o+1)*inputs)-max(i*outputs, o*inputs))) / float64(inputs)
			}
			rows := r.rows(w, h)
			for y := range h {
				for at, got := range rows(y) {
					want := 0.0
					for i := at % channels; i < len(pix); i += channels {
						want += float64(pix[i]) * overlap(i/channels%width, width, at/channels, w) * overlap(i/channels/width, height, y, h)
					}
					if math.Abs(float64(got)-want) > 0.501 {
						t.Fatalf("%dx%d to %dx%d: got %d, want %.2f", width, height, w, h, got, want)
					}
				}
			}
		}
	})
}

func TestColourConversionMatchesTheStandardLibrary(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for width := range 40 {
			planes := make([][]uint8, 3)
			for i := range 3 * width {
				planes[i%3] = append(planes[i%3], uint8(random.Int()))
			}
			got, want := make([]uint8, 3*width+8), make([]uint8, 3*width+8)
			fullRange.toRGB(got[:3*width], planes)
			for x := range width {
				want[3*x], want[3*x+1], want[3*x+2] = color.YCbCrToRGB(planes[0][x], planes[1][x], planes[2][x])
			}
			if !slices.EqualFunc(got, want, func(a, b uint8) bool { return max(a, b)-min(a, b) <= 1 }) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestKernelPathsGiveEqualPixels(t *testing.T) {
	file := asJPEG(picture(131, 77, func(x, y int) color.Color { return color.NRGBA{uint8(x * y), uint8(x * x), uint8(y * 7), 255} }))
	for _, maxSize := range []int{0, 100, 17} {
		want := load(t, file, Options{MaxSize: maxSize})
		restore := cpu.Use(cpu.Portable)
		got := load(t, file, Options{MaxSize: maxSize})
		restore()
		if !slices.Equal(got.Image.Pix, want.Image.Pix) {
			t.Errorf("size %d: the portable path differs", maxSize)
		}
	}
}

// Pillow writes each kind of file, and beside it the upright pixels that it reads back.
const pillowScript = `
import glob, os, shutil, sys
import numpy as np
from PIL import Image, ImageOps
y, x = np.mgrid[:45, :70]
image = Image.fromarray(np.stack([3 * x, 128 + 100 * np.sin(y / 4), 255 - x - 4 * y], -1).astype(np.uint8))
for orientation in range(1, 9):
    exif = Image.Exif()
    exif[0x112] = orientation
    for extension in ["jpg", "png", "webp", "tiff"]:
        image.save(f"turned{orientation}.{extension}", exif=exif)
for mode, extensions in {"L": "png tiff bmp", "P": "png tiff bmp", "RGBA": "png tiff webp", "LA": "png", "RGB": "bmp"}.items():
    for extension in extensions.split():
        image.convert(mode).save(f"{mode}.{extension}")
image.save("lossless.webp", lossless=True)
for compression in ["tiff_lzw", "tiff_adobe_deflate", "packbits"]:
    image.save(f"{compression}.tiff", compression=compression)
for path in glob.glob(sys.argv[1] + "/*.jpg"):
    shutil.copy(path, ".")
ycck = open("cmyk.jpg", "rb").read()
at = ycck.index(b"Adobe") + 11
open("ycck.jpg", "wb").write(ycck[:at] + b"\2" + ycck[at + 1 :])
os.remove("411.jpg")  # libjpeg repeats such chroma, where we interpolate it.
for name in os.listdir():
    upright = ImageOps.exif_transpose(Image.open(name))
    open(name + ".pixels", "wb").write(upright.convert("L" if upright.mode == "L" else "RGB").tobytes())
`

func TestPixelsAgreeWithPillow(t *testing.T) {
	script := exec.Command(testenv.Python(t, "PIL", "numpy"), "-c", pillowScript, filepath.Join(testenv.Root(t), "photo", "internal", "jpeg", "testdata"))
	script.Dir = t.TempDir()
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	names, _, err := Scan(script.Dir)
	if err != nil || len(names) != 59 {
		t.Fatalf("%d photos: %v", len(names), err)
	}
	for _, name := range names {
		p, err := Load(filepath.Join(script.Dir, name), Options{})
		must(t, err)
		want, err := os.ReadFile(filepath.Join(script.Dir, name+".pixels"))
		must(t, err)
		if (p.ColmapNote != "") != (p.Format == "webp") {
			t.Errorf("%s: note %q", name, p.ColmapNote)
		}
		got, allowed := p.Image.Pix, 0.0
		if len(got) == 3*len(want) {
			grey := want
			want = make([]uint8, len(got))
			interleave(want, [][]uint8{grey, grey, grey})
		}
		if p.Format == "jpeg" || p.Format == "webp" {
			allowed = 0.4
		}
		if d := meanDifference(got, want); d > allowed || p.Image.Mask != nil {
			t.Errorf("%s: off by %.2f levels, or masked", name, d)
		}
	}
}

func TestSixteenBitsKeepTheirContrast(t *testing.T) {
	for name, c := range map[string]struct{ low, high, wantLow, wantHigh int }{
		"full":    {0, 65535, 0, 255},
		"dim":     {0, 32896, 0, 128},
		"12 bits": {0, 4095, 0, 255},
		"10 bits": {100, 800, 25, 199},
		"thermal": {29000, 30000, 0, 255},
		"blank":   {0, 0, 0, 0},
	} {
		grey, rgb := image.NewGray16(image.Rect(0, 0, 200, 100)), image.NewNRGBA64(image.Rect(0, 0, 200, 100))
		for i := range 200 * 100 {
			v := uint16(c.low + (c.high-c.low)*(i%200)/199)
			if i == 777 {
				v = 65535 // A hot pixel.
			}
			grey.SetGray16(i%200, i/200, color.Gray16{v})
			rgb.SetNRGBA64(i%200, i/200, color.NRGBA64{v, v, v, 65535})
		}
		for _, img := range []image.Image{grey, rgb} {
			p := load(t, asPNG(img), Options{})
			if low, high := int(p.Image.Pix[0]), int(p.Image.Pix[len(p.Image.Pix)-1]); low != c.wantLow || high != c.wantHigh {
				t.Errorf("%s as %T: from %d to %d", name, img, low, high)
			}
		}
	}
}

func TestMasksLieOverStoredPixels(t *testing.T) {
	hidden := func(x, y int) bool { return x < 31 && y < 20 || x == 70 && y == 50 }
	mask := put(t, t.TempDir(), "mask.png", asPNG(picture(90, 60, func(x, y int) color.Color {
		if hidden(x, y) {
			return color.Black
		}
		return color.NRGBA{0, 0, 1, 255}
	})))
	transparent := asPNG(picture(90, 60, func(x, y int) color.Color {
		if hidden(x, y) {
			return color.Transparent
		}
		return color.White
	}))
	for _, maxSize := range []int{0, 40} {
		photos := map[string]*Photo{"alpha": load(t, transparent, Options{MaxSize: maxSize})}
		for orientation := 1; orientation <= 8; orientation++ {
			photos[fmt.Sprint(orientation)] = load(t, asJPEG(ramp(90, 60), tag{tagOrientation, orientation}), Options{maxSize, mask})
		}
		for name, p := range photos {
			for i := range p.Image.Width * p.Image.Height {
				x, y := float64(i%p.Image.Width), float64(i/p.Image.Width)
				x0, y0 := p.ToStored.Apply(x-0.499, y-0.499)
				x1, y1 := p.ToStored.Apply(x+0.499, y+0.499)
				want := false
				for sy := int(min(y0, y1) + 0.5); sy <= int(max(y0, y1)+0.5); sy++ {
					for sx := int(min(x0, x1) + 0.5); sx <= int(max(x0, x1)+0.5); sx++ {
						want = want || hidden(sx, sy)
					}
				}
				if (p.Image.Mask[i] == 0) != want {
					t.Fatalf("%s at size %d: mask is %d at %v, %v", name, maxSize, p.Image.Mask[i], x, y)
				}
			}
		}
	}
	_, err := Load(put(t, t.TempDir(), "a.jpg", asJPEG(ramp(60, 90))), Options{Mask: mask})
	if err == nil || !strings.Contains(err.Error(), mask) || !strings.Contains(err.Error(), "turn the mask") {
		t.Errorf("a mask of another size gave %v", err)
	}
}

func TestFindMask(t *testing.T) {
	dir := t.TempDir()
	full, short := put(t, dir, "a/b.jpg.png", nil), put(t, dir, "a/b.png", nil)
	for _, c := range [][3]string{{dir, "a/b.jpg", full}, {dir, "a/b.tif", short}, {dir, "b.jpg", ""}, {short, "c.jpg", short}, {"", "a/b.jpg", ""}} {
		if got := FindMask(c[0], c[1]); got != c[2] {
			t.Errorf("FindMask(%q, %q) = %q", c[0], c[1], got)
		}
	}
}

func BenchmarkLoad(b *testing.B) {
	path := testenv.Shared(b, "data", "camera-files", "DJI_0025.JPG")
	for _, maxSize := range []int{0, 2048} {
		b.Run(fmt.Sprint(maxSize), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, err := Load(path, Options{MaxSize: maxSize})
				must(b, err)
			}
		})
	}
}
