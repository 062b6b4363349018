package jpeg

import (
	"bytes"
	"errors"
	"image"
	stdjpeg "image/jpeg"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func decode(file []byte) (*Image, error) { return Decode(bytes.NewReader(file), int64(len(file))) }

func read(tb testing.TB, path string) []byte {
	tb.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return file
}

// samples are small files of every coding; testdata/make.py wrote them.
func samples(tb testing.TB) []string {
	tb.Helper()
	paths, _ := filepath.Glob("testdata/*.jpg")
	if len(paths) == 0 {
		tb.Fatal("no samples")
	}
	return paths
}

func TestInverseDCTMatchesItsDefinition(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		basis := func(k, x int) float64 {
			return math.Cos(float64((2*x+1)*k)*math.Pi/16) / 2 / math.Sqrt(float64(2-min(k, 1)))
		}
		for round := range 200 {
			var b block
			var steps [64]int
			for i := range b {
				if steps[i] = 1 + random.IntN(8); random.IntN(64) <= round%64 {
					b[i] = int16(random.IntN(61) - 30)
				}
			}
			const stride = 11
			got := make([]uint8, 8*stride)
			inverseDCT(got, stride, &b, scalesFor(&steps))
			for at, sample := range got {
				want := 0.0 // Between the rows.
				if x, y := at%stride, at/stride; x < 8 {
					want = 128
					for i, c := range b {
						want += float64(int(c)*steps[i]) * basis(i/8, x) * basis(i%8, y)
					}
				}
				if math.Abs(float64(sample)-max(0, min(255, want))) > 0.501 {
					t.Fatalf("round %d, sample %d is %d, want %.2f", round, at, sample, want)
				}
			}
		}
	})
}

func TestAgreesWithTheStandardLibrary(t *testing.T) {
	compare := func(t *testing.T, paths []string) {
		compared := 0
		for _, path := range paths {
			file := read(t, path)
			got, err := decode(file)
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			var want [][]uint8
			var strides []int
			switch img, _ := stdjpeg.Decode(bytes.NewReader(file)); img := img.(type) {
			case *image.Gray:
				want, strides = [][]uint8{img.Pix}, []int{img.Stride}
			case *image.YCbCr:
				want, strides = [][]uint8{img.Y, img.Cb, img.Cr}, []int{img.YStride, img.CStride, img.CStride}
			}
			for i := range want {
				compared++
				p := got.Planes[i]
				for y := range p.Height {
					for x, v := range p.Pix[y*p.Stride:][:p.Width] {
						if d := int(v) - int(want[i][y*strides[i]+x]); d < -1 || d > 1 {
							t.Fatalf("%s: plane %d is off by %d at %d, %d", path, i, d, x, y)
						}
					}
				}
			}
		}
		if compared < len(paths) {
			t.Errorf("compared only %d planes", compared)
		}
	}
	testenv.EachPath(t, func(t *testing.T) { compare(t, samples(t)) })
	t.Run("camera files", func(t *testing.T) {
		paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data", "camera-files"), "*.[jJ][pP]*"))
		compare(t, paths)
	})
}

// edit changes a copy of a file from its first segment with the given marker on.
func edit(file []byte, marker byte, change func(segment []byte) []byte) []byte {
	at := bytes.Index(file, []byte{0xff, marker})
	return slices.Concat(file[:at], change(slices.Clone(file[at:])))
}

func TestQuirksOfCamerasChangeNothing(t *testing.T) {
	plain, restarts := read(t, "testdata/420.jpg"), read(t, "testdata/restarts.jpg")
	end := len(plain) - 2
	for name, files := range map[string][2][]byte{
		"no end marker":       {plain, plain[:end]},
		"data after the end":  {plain, slices.Concat(plain, restarts, []byte("ftypmp42"))},
		"junk before the end": {plain, slices.Concat(plain[:end], []byte("\x01\xff\x13junk\xff\xd9"))},
		"junk between tables": {plain, edit(plain, markerDQT, func(s []byte) []byte { return append([]byte("\x00junk\xff\xff"), s...) })},
		"no Huffman tables":   {plain, edit(plain, markerDHT, func(s []byte) []byte { return s[bytes.Index(s, []byte{0xff, markerSOS}):] })},
		"empty Huffman table": {plain, edit(plain, markerDHT, func(s []byte) []byte {
			return slices.Concat([]byte{0xff, markerDHT, 0, 19, 3}, make([]byte, 16), s)
		})},
		"zeros for the band": {plain, edit(plain, markerSOS, func(s []byte) []byte { s[12] = 0; return s })},
		"equal component IDs": {plain, edit(
			edit(plain, markerSOF0, func(s []byte) []byte { s[13], s[16] = 1, 1; return s }),
			markerSOS, func(s []byte) []byte { s[7], s[9] = 1, 1; return s })},
		"misnumbered restart": {restarts, edit(restarts, markerRST0+1, func(s []byte) []byte { s[1] = markerRST7; return s })},
	} {
		want, _ := decode(files[0])
		got, err := decode(files[1])
		if err != nil || !slices.EqualFunc(got.Planes, want.Planes, func(a, b Plane) bool { return bytes.Equal(a.Pix, b.Pix) }) {
			t.Errorf("%s: another image, or %v", name, err)
		}
	}
	if _, err := decode(slices.Concat(plain[:end-20], plain[end:])); err != nil {
		t.Errorf("short last row: %v", err)
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for _, path := range samples(t) {
		file := read(t, path)
		for size := 0; size < len(file)-3; size += 3 {
			if _, err := decode(file[:size]); !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Fatalf("%s cut to %d of %d bytes: %v", path, size, len(file), err)
			}
		}
		if _, err := decode(slices.Concat(file[:len(file)-200], make([]byte, 4096))); err == nil {
			t.Errorf("%s with zeros for its end decodes", path)
		}
	}
}

func TestUnsupportedCodingsAreNamed(t *testing.T) {
	for want, change := range map[string][2]byte{"arithmetic": {1, markerSOF9}, "lossless": {1, 0xc3}, "12-bit": {4, 12}} {
		_, err := decode(edit(read(t, "testdata/420.jpg"), markerSOF0, func(s []byte) []byte { s[change[0]] = change[1]; return s }))
		if unsupported, _ := errors.AsType[UnsupportedError](err); !strings.Contains(string(unsupported), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, path := range samples(f) {
		f.Add(read(f, path))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if h, err := ReadHeader(bytes.NewReader(file), int64(len(file))); err != nil || h.DecodeBytes > 1<<20 {
			return
		}
		img, err := decode(file)
		if err != nil {
			return
		}
		for _, p := range img.Planes {
			if p.Stride < p.Width || len(p.Pix) < p.Stride*p.Height {
				t.Errorf("%d bytes for %dx%d samples", len(p.Pix), p.Width, p.Height)
			}
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	file := read(b, testenv.Shared(b, "data", "camera-files", "DJI_0025.JPG"))
	for name, run := range map[string]func() error{
		"ours":     func() error { _, err := decode(file); return err },
		"standard": func() error { _, err := stdjpeg.Decode(bytes.NewReader(file)); return err },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := run(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
