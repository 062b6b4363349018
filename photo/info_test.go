package photo

import (
	"bytes"
	"errors"
	"hash/crc32"
	"image"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestFocalLength(t *testing.T) {
	// A 36 mm sensor of 6000 pixels behind a 24 mm lens.
	lens, perCentimetre := tag{tagFocalLength, fractions{{24, 1}}}, []tag{{tagPlaneResolution, fractions{{5000, 3}}}, {tagPlaneUnit, 3}}
	exif := func(tags ...tag) tag { return tag{tagEXIF, tags} }
	for name, c := range map[string]struct {
		width, height int
		tags          []tag
		want          float64
	}{
		"equivalent":             {300, 200, []tag{exif(tag{tagFocalLength35, 24})}, 200},
		"equivalent, portrait":   {200, 300, []tag{exif(tag{tagFocalLength35, 24})}, 200},
		"equivalent, 4:3":        {400, 300, []tag{exif(tag{tagFocalLength35, 26})}, 300.5},
		"equivalent, 16:9":       {320, 180, []tag{exif(tag{tagFocalLength35, 36})}, 320},
		"stitched":               {300, 100, []tag{exif(tag{tagFocalLength35, 24})}, 0},
		"resized":                {300, 200, []tag{exif(append(perCentimetre, lens, tag{tagPixelWidth, 6000})...)}, 200},
		"resized and turned":     {200, 300, []tag{exif(append(perCentimetre, lens, tag{tagPixelWidth, 6000})...)}, 200},
		"old size in first tags": {300, 200, []tag{{tagWidth, 6000}, exif(append(perCentimetre, lens, tag{tagPixelWidth, 300})...)}, 200},
		"old size lost":          {300, 200, []tag{exif(append(perCentimetre, lens, tag{tagPixelWidth, 300})...)}, 0},
		"old size lost, Canon": {300, 200, []tag{{tagMake, "Canon"}, exif(lens, tag{tagPixelWidth, 1500},
			tag{tagPlaneResolution, fractions{{6000000, 1417}}}, tag{tagPlaneRows, fractions{{4000000, 945}}})}, 200},
		"millimetres alone":  {300, 200, []tag{exif(lens)}, 0},
		"zero denominators":  {300, 200, []tag{exif(tag{tagFocalLength, fractions{{24, 0}}}, tag{tagPlaneResolution, fractions{{0, 0}}})}, 0},
		"absurd":             {300, 200, []tag{exif(tag{tagFocalLength35, 65535})}, 0},
		"pointer to nowhere": {300, 200, []tag{{tagEXIF, 1 << 30}, {tagOrientation, 9}}, 0},
	} {
		info, err := ReadInfo(put(t, t.TempDir(), "a.jpg", asJPEG(image.NewGray(image.Rect(0, 0, c.width, c.height)), c.tags...)))
		if err != nil || !(math.Abs(info.Focal-c.want) < 0.1) || info.Orientation != 1 {
			t.Errorf("%s: got %+v and %v, want %g", name, info, err, c.want)
		}
	}
}

func TestGPS(t *testing.T) {
	angle, zero := fractions{{33, 1}, {30, 1}, {360, 10}}, fractions{{0, 1}, {0, 1}, {0, 1}}
	for name, c := range map[string]struct {
		tags []tag
		want *GPS
	}{
		"signs":        {[]tag{{1, "S"}, {2, angle}, {3, "W"}, {4, angle}, {5, 1}, {6, fractions{{25, 2}}}}, &GPS{-33.51, -33.51, -12.5}},
		"no altitude":  {[]tag{{1, "N"}, {2, angle}, {3, "E"}, {4, zero}}, &GPS{33.51, 0, 0}},
		"no fix":       {[]tag{{2, zero}, {4, zero}}, nil},
		"undefined":    {[]tag{{2, fractions{{0, 0}}}, {4, angle}}, nil},
		"out of range": {[]tag{{2, fractions{{91, 1}}}, {4, angle}}, nil},
	} {
		got := load(t, asJPEG(ramp(16, 16), tag{tagGPS, c.tags}), Options{}).GPS
		if (got == nil) != (c.want == nil) || got != nil && *got != *c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func tiffOf(img image.Image) []byte {
	return encoded(func(w io.Writer, img image.Image) error { return tiff.Encode(w, img, nil) }, img)
}

// claiming returns small files whose headers give a square of the given side.
func claiming(side int) map[string][]byte {
	img := ramp(32, 32)
	jpg, png, bitmap := asJPEG(img), asPNG(img), encoded(bmp.Encode, img)
	frame := bytes.Index(jpg, []byte{0xff, 0xc0})
	bigEndian.PutUint32(jpg[frame+5:], uint32(side<<16|side))
	progressive := slices.Clone(jpg)
	progressive[frame+1] = 0xc2
	bigEndian.PutUint64(png[16:], uint64(side)<<32|uint64(side))
	bigEndian.PutUint32(png[29:], crc32.ChecksumIEEE(png[12:29]))
	littleEndian.PutUint64(bitmap[18:], uint64(side)<<32|uint64(side))
	files := map[string][]byte{
		"jpeg": jpg, "progressive": progressive, "png": png, "bmp": bitmap, "heic": heicOf(side, side),
		"tiff": asTIFF([]tag{{tagWidth, side}, {tagHeight, side}, {tagBitsPerSample, 16}, {tagCompression, 8}, {tagPhotometric, 1}}),
	}
	if side <= 1<<14 {
		size := littleEndian.AppendUint32(nil, uint32((side-1)<<14|(side-1)))
		files["webp"] = slices.Concat([]byte("RIFF\x14\x00\x00\x00WEBPVP8L\x08\x00\x00\x00\x2f"), size, []byte{0x88, 0x88, 0x08})
	}
	return files
}

// heicOf returns the boxes of a file without its picture.
func heicOf(width, height int, properties ...string) []byte {
	number := func(v int) string { return string(bigEndian.AppendUint32(nil, uint32(v))) }
	box := func(kind, body string) string { return number(8+len(body)) + kind + body }
	ipco, indices := box("ispe", number(0)+number(width)+number(height)), []byte{1}
	for _, p := range properties {
		ipco, indices = ipco+box(p[:4], p[4:]), append(indices, byte(0x80+len(indices)+1))
	}
	ipma := box("ipma", number(0)+number(1)+"\x00\x07"+string([]byte{byte(len(indices))})+string(indices))
	return []byte(box("ftyp", "mif1\x00\x00\x00\x00heic") +
		box("meta", number(0)+box("pitm", number(0)+"\x00\x07")+box("iprp", box("ipco", ipco)+ipma)))
}

func TestHEICSizeIsAfterCroppingAndTurning(t *testing.T) {
	crop := "clap\x00\x00\x00\x63\x00\x00\x00\x01\x00\x00\x00\x64\x00\x00\x00\x02"
	info, err := ReadInfo(put(t, t.TempDir(), "a", heicOf(100, 64, crop, "irot\x03")))
	if err != nil || info.Width != 50 || info.Height != 99 || info.ColmapNote == "" {
		t.Errorf("got %+v and %v", info, err)
	}
}

func allocated(run func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestHugeHeadersAllocateNothing(t *testing.T) {
	for side, want := range map[int]string{60000: "over the limit", 16000: "cannot hold", 1: "too few"} {
		for name, file := range claiming(side) {
			path := put(t, t.TempDir(), name, file)
			var err error
			if size := allocated(func() { _, err = Load(path, Options{}) }); size > 1<<20 || err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s of side %d: allocated %d bytes, and gave %v", name, side, size, err)
			}
		}
	}
}

func TestPeakBytesCoversWhatLoadAllocates(t *testing.T) {
	img := ramp(1200, 900)
	for name, file := range map[string][]byte{"jpeg": asJPEG(img), "png": asPNG(img), "tiff": tiffOf(img), "bmp": encoded(bmp.Encode, img)} {
		for _, o := range []Options{{}, {MaxSize: 500}} {
			path := put(t, t.TempDir(), name, file)
			var p *Photo
			size := allocated(func() { p, _ = Load(path, o) })
			if estimate := p.PeakBytes(o); size > estimate || 3*size < estimate {
				t.Errorf("%s with %+v: allocated %d bytes, estimated %d", name, o, size, estimate)
			}
		}
	}
}

func TestBadFilesGetAReason(t *testing.T) {
	dir, img := t.TempDir(), ramp(64, 64)
	half := func(file []byte) []byte { return file[:len(file)*2/3] }
	for path, want := range map[string]string{
		put(t, dir, "a.jpg", half(asJPEG(img))):              "truncated",
		put(t, dir, "a.png", half(asPNG(img))):               "truncated",
		put(t, dir, "a.tif", half(tiffOf(img))):              "truncated",
		put(t, dir, "a.bmp", half(encoded(bmp.Encode, img))): "truncated",
		put(t, dir, "empty.jpg", nil):                        "empty",
		put(t, dir, "text.jpg", []byte("hello")):             "not a JPEG",
		put(t, dir, "cmyk.tif", asTIFF([]tag{{tagWidth, 20}, {tagHeight, 20}, {tagBitsPerSample, 8}, {tagPhotometric, 5}})): "not supported",
		put(t, dir, "ls.jpg", bytes.Replace(asJPEG(img), []byte{0xff, 0xc0}, []byte{0xff, 0xf7}, 1)):                        "not supported",
		put(t, dir, "apple.png", bytes.Replace(asPNG(img), []byte("IHDR"), []byte("CgBI"), 1)):                              "not supported",
		filepath.Join(dir, "absent.jpg"): "cannot be read",
		dir:                              "not a regular file",
	} {
		_, err := Load(path, Options{})
		if err == nil || !strings.Contains(errors.Unwrap(err).Error(), want) || err.Error() != path+": "+errors.Unwrap(err).Error() {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestPanicOfADecoderIsAnError(t *testing.T) {
	err := withPhoto(put(t, t.TempDir(), "a.png", asPNG(ramp(16, 16))), func(*file) error { panic("index out of range") })
	if err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Error(err)
	}
}

// FuzzFile runs the parsers without the guard against panics.
func FuzzFile(f *testing.F) {
	tags := []tag{{tagMake, "Canon"}, {tagEXIF, []tag{{tagFocalLength, fractions{{24, 1}}}, {tagPlaneResolution, fractions{{640000, 206}}}}},
		{tagGPS, []tag{{2, fractions{{1, 2}}}, {4, fractions{{3, 4}}}}}}
	f.Add(asJPEG(ramp(17, 16), tags...))
	f.Add(tiffOf(image.NewGray16(image.Rect(0, 0, 16, 16))))
	f.Add(plainTIFF(formatFloat, 4, func(v int) float32 { return float32(v) }, tag{tagPredictor, 3}, tag{tagExtraSamples, 2}))
	for _, file := range claiming(32) {
		f.Add(file)
	}
	if file, err := os.ReadFile(filepath.Join(testenv.Root(f), "..", "shared", "data", "camera-files", "IMG_5195.HEIC")); err == nil {
		f.Add(file[:12000])
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := inspect(io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), "")
		if err != nil {
			return
		}
		info := file.info
		if !(info.Focal >= 0 && info.Focal < 1e7 && info.FocalMM >= 0) || info.Orientation < 1 || info.Orientation > 8 || info.DecodeBytes <= 0 {
			t.Errorf("%+v", info)
		}
		if info.DecodeBytes < 4<<20 {
			_, _ = file.load(Options{MaxSize: len(content) % 40})
		}
	})
}
