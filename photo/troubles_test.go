package photo

import (
	"image/color"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestTroublesomeFiles(t *testing.T) {
	dir := testenv.Shared(t, "data", "troubles", "files")
	open := func(name string) *Photo {
		p, err := Load(filepath.Join(dir, name), Options{})
		must(t, err)
		return p
	}
	// All hold one picture.
	jpg := open("no-altitude.jpg")
	for _, name := range []string{"rgb-nir.tif", "five-bands.tif", "bigtiff.tif", "ten-bit-444.heic", "alpha.heic"} {
		p := open(name)
		if d := meanDifference(p.Image.Pix, jpg.Image.Pix); d > 3 || (p.Image.Mask != nil) != (name == "alpha.heic") {
			t.Errorf("%s: off by %.1f levels, with a mask of %d pixels", name, d, len(p.Image.Mask))
		}
	}
	if pix := open("float.tif").Image.Pix; len(pix) != 600*400 || slices.Min(pix) > 10 || slices.Max(pix) < 250 {
		t.Errorf("float.tif spans %d to %d", slices.Min(pix), slices.Max(pix))
	}
	if _, err := Load(filepath.Join(dir, "ten-bit-grey.heic"), Options{}); err == nil || !strings.Contains(err.Error(), "not supported") {
		t.Errorf("ten-bit-grey.heic: %v", err)
	}
	alpha := open("alpha.heic")
	halves := slices.Repeat(append(make([]uint8, 300), slices.Repeat([]uint8{255}, 300)...), 400)
	// Alpha is coded with loss, so single pixels at its edge may differ.
	if meanDifference(alpha.Image.Mask, halves) > 0.01 {
		t.Errorf("alpha.heic: the mask is off its left half by %.2f levels", meanDifference(alpha.Image.Mask, halves))
	}
	if alpha.PixelRevision == 0 || jpg.PixelRevision != 0 {
		t.Error("stored results should lapse for alpha.heic, and not for a JPEG")
	}
	if jpg.GPS == nil || !jpg.NoAltitude {
		t.Errorf("no-altitude.jpg: %+v", jpg.Info)
	}
	if p := open("altitude-ref-3.jpg"); p.NoAltitude || *p.GPS != (GPS{31.5, 35.5, -400}) {
		t.Errorf("altitude-ref-3.jpg: %+v", p.GPS)
	}
	if p := open("utf8-make.jpg"); p.Make != "Acme" || p.Model == "" {
		t.Errorf("utf8-make.jpg: %+v", p.Info)
	}
}

// An odd size makes libheif's encoder write a grid, as phones do.
func TestHEICGridKeepsItsAlpha(t *testing.T) {
	png := put(t, t.TempDir(), "a.png", asPNG(picture(121, 71, func(x, y int) color.Color {
		return color.NRGBA{uint8(2 * x), uint8(2 * y), 90, uint8(255 * min(1, y/32))}
	})))
	if out, err := exec.Command(testenv.Program(t, "heif-enc"), "-q", "90", png, "-o", png+".heic").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	want, err := Load(png, Options{})
	must(t, err)
	got, err := Load(png+".heic", Options{})
	must(t, err)
	if d := meanDifference(got.Image.Pix, want.Image.Pix); d > 2 || !(meanDifference(got.Image.Mask, want.Image.Mask) < 0.5) {
		t.Errorf("off by %.1f levels, and the mask by %.1f", d, meanDifference(got.Image.Mask, want.Image.Mask))
	}
}
