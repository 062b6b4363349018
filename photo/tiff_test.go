package photo

import (
	"encoding/binary"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

const bandsWidth, bandsHeight = 40, 24

func level(x, y, band int) int { return (5*x + 2*y + 60*band) % 256 }

// plainTIFF writes one strip, with the sample that value gives for each level.
func plainTIFF[T any](format, bands int, value func(level int) T, more ...tag) []byte {
	var samples []T
	for i := range bandsWidth * bandsHeight * bands {
		samples = append(samples, value(level(i/bands%bandsWidth, i/bands/bandsWidth, i%bands)))
	}
	pixels, _ := binary.Append(nil, bigEndian, samples)
	head := func(offset int) []byte {
		return asTIFF(append([]tag{{tagWidth, bandsWidth}, {tagHeight, bandsHeight}, {tagBitsPerSample, 8 * binary.Size(samples[0])},
			{tagPhotometric, photometricGrey}, {tagStripOffsets, offset}, {tagSamplesPerPixel, bands},
			{tagStripBytes, len(pixels)}, {tagSampleFormat, format}}, more...))
	}
	return append(head(len(head(0))), pixels...)
}

func requireLevels(t *testing.T, name string, p *Photo, channels int) {
	t.Helper()
	var want []uint8
	for i := range bandsWidth * bandsHeight * channels {
		want = append(want, uint8(level(i/channels%bandsWidth, i/channels/bandsWidth, i%channels)))
	}
	if d := meanDifference(p.Image.Pix, want); d > 0.1 || p.Image.Mask != nil {
		t.Errorf("%s: off by %.2f levels, or masked", name, d)
	}
}

func TestBandsAsLibtiffWritesThem(t *testing.T) {
	tiffcp, dir := testenv.Program(t, "tiffcp"), t.TempDir()
	layouts := []string{"-8 -L -c none -r 5", "-B -c lzw:2 -t -w 16 -l 16", "-L -c zip:2 -r 7", "-8 -B -c packbits"}
	for name, c := range map[string]struct {
		file []byte
		more []string
	}{
		"bytes":  {plainTIFF(formatUnsigned, 5, func(v int) uint8 { return uint8(v) }), []string{"-p separate -c lzw:2 -r 9", "-p separate -t -w 32 -l 16"}},
		"shorts": {plainTIFF(formatUnsigned, 4, func(v int) uint16 { return uint16(257 * v) }), nil},
		"signed": {plainTIFF(formatSigned, 3, func(v int) int32 { return int32(1000 * (v - 100)) }), nil},
		"floats": {plainTIFF(formatFloat, 3, func(v int) float32 { return float32(v) / 255 }), []string{"-L -c zip:3"}},
		"double": {plainTIFF(formatFloat, 4, func(v int) float64 { return float64(v) }), []string{"-L -c lzw:3 -t -w 16 -l 16"}},
	} {
		source := put(t, dir, name, c.file)
		for _, layout := range slices.Concat(layouts, c.more) {
			if out, err := exec.Command(tiffcp, append(strings.Fields(layout), source, source+".tif")...).CombinedOutput(); err != nil {
				t.Fatalf("%s %s: %v: %s", name, layout, err, out)
			}
			p, err := Load(source+".tif", Options{})
			must(t, err)
			requireLevels(t, name+" "+layout, p, 3)
		}
	}
}

func TestTilesLargerThanThePicture(t *testing.T) {
	source := put(t, t.TempDir(), "a.tif", tiffOf(ramp(32, 32)))
	must(t, exec.Command(testenv.Program(t, "tiffcp"), "-c", "zip", "-t", "-w", "2048", "-l", "2048", source, source+".out").Run())
	got, err := Load(source+".out", Options{})
	if must(t, err); !slices.Equal(got.Image.Pix, load(t, asPNG(ramp(32, 32)), Options{}).Image.Pix) {
		t.Error("the pixels differ")
	}
}

func TestThermalFloatsAreStretched(t *testing.T) {
	p := load(t, plainTIFF(formatFloat, 1, func(v int) float32 { return 290 + float32(v)/20 }), Options{})
	if slices.Min(p.Image.Pix) != 0 || slices.Max(p.Image.Pix) != 255 {
		t.Errorf("spans %d to %d", slices.Min(p.Image.Pix), slices.Max(p.Image.Pix))
	}
}

func TestMissingSamplesAreMasked(t *testing.T) {
	holes := func(hole float32) func(int) float32 {
		return func(v int) float32 {
			if v < 128 {
				return hole
			}
			return float32(v) / 255
		}
	}
	for name, file := range map[string][]byte{
		"NaN":     plainTIFF(formatFloat, 1, holes(float32(math.NaN()))),
		"no data": plainTIFF(formatFloat, 1, holes(-9999), tag{tagNoData, "-9999"}),
	} {
		img := load(t, file, Options{}).Image
		for i, got := range img.Pix {
			if want := level(i%bandsWidth, i/bandsWidth, 0); (img.Mask[i] == 0) != (want < 128) || want >= 128 && int(got) != want {
				t.Fatalf("%s: pixel %d is %d under the mask %d, want %d", name, i, got, img.Mask[i], want)
			}
		}
	}
	img := load(t, plainTIFF(formatUnsigned, 2, func(v int) uint8 { return uint8(v) }, tag{tagExtraSamples, 2}), Options{}).Image
	for i, got := range img.Mask {
		if (got == 0) != (level(i%bandsWidth, i/bandsWidth, 1) < 128) {
			t.Fatalf("alpha: the mask of pixel %d is %d", i, got)
		}
	}
	if img.Channels != 1 || img.Mask == nil {
		t.Errorf("grey with alpha has %d channels and a mask of %d", img.Channels, len(img.Mask))
	}
}

func TestHalfFloats(t *testing.T) {
	for bits, want := range map[uint32]float32{0x3c00: 1, 0xc100: -2.5, 0x0001: 0x1p-24, 0x7bff: 65504} {
		if got := halfFloat(bits); got != want {
			t.Errorf("%#x is %g, want %g", bits, got, want)
		}
	}
}

func TestValidTIFFsAreNeverCalledDamaged(t *testing.T) {
	tiffcp := testenv.Program(t, "tiffcp")
	source := put(t, t.TempDir(), "a.tif", tiffOf(ramp(32, 32)))
	must(t, exec.Command(testenv.Program(t, "tiff2rgba"), "-n", source, source+".rgb").Run())
	for _, layout := range []string{"-c jpeg -r 16", "-8 -c jpeg:r -r 16", "-c zstd", "-c lzma", "-p separate -f lsb2msb"} {
		must(t, exec.Command(tiffcp, append(strings.Fields(layout), source+".rgb", source+".out")...).Run())
		if _, err := Load(source+".out", Options{}); err == nil || !strings.Contains(err.Error(), "not supported") {
			t.Errorf("%s: %v", layout, err)
		}
	}
}
