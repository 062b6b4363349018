package photo

import (
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func infoOf(t *testing.T, content []byte) Info {
	t.Helper()
	info, err := ReadInfo(put(t, t.TempDir(), "photo", content))
	must(t, err)
	return info
}

func TestSerialsAndZoom(t *testing.T) {
	got := infoOf(t, asJPEG(ramp(30, 20), tag{tagEXIF, []tag{{tagFocalLength35, 36}, {tagDigitalZoom, fractions{{5, 2}}},
		{tagBodySerial, "A17"}, {tagLensModel, "24mm F2"}, {tagLensSerial, "0000000"}}}))
	if got.Serial != "A17" || got.LensSerial != "" || got.LensModel != "24mm F2" || got.DigitalZoom != 2.5 || int(got.Focal+0.5) != 30 {
		t.Errorf("got %+v", got)
	}
}

func TestCaptureTime(t *testing.T) {
	noon := time.Date(2021, 4, 11, 12, 0, 5, 0, time.UTC)
	for _, c := range []struct {
		clock, fraction, zone string
		want                  time.Time
	}{
		{"2021:04:11 12:00:05", "", "", noon},
		{"2021:04:11 12:00:05", "054", "   :  ", noon.Add(54 * time.Millisecond)},
		{"2021:04:11 07:00:05", "5", "-05:00", noon.Add(500 * time.Millisecond)},
		{"0000:00:00 00:00:00", "5", "", time.Unix(0, 0)},
	} {
		tags := []tag{{tagTaken, c.clock}, {tagTakenZone, c.zone}, {tagTakenFraction, c.fraction}}
		if got := infoOf(t, asJPEG(ramp(16, 16), tag{tagEXIF, tags})).Taken; got != c.want.UnixNano() {
			t.Errorf("%+v: got %v", c, time.Unix(0, got).UTC())
		}
	}
}

func TestSpheresAreKnownByXMPAndShape(t *testing.T) {
	exiftool := testenv.Program(t, "exiftool")
	dir := t.TempDir()
	want := map[string]bool{
		put(t, dir, "a.jpg", asJPEG(ramp(64, 32))): true, put(t, dir, "a.png", asPNG(ramp(65, 32))): true,
		put(t, dir, "a.tif", tiffOf(ramp(64, 32))): true, put(t, dir, "view.jpg", asJPEG(ramp(48, 32))): false,
	}
	must(t, exec.Command(exiftool, "-overwrite_original", "-XMP-GPano:ProjectionType=equirectangular", dir).Run())
	for path, want := range want {
		if info, err := ReadInfo(path); err != nil || info.Equirectangular != want {
			t.Errorf("%s: got %+v and %v", path, info, err)
		}
	}
}

func TestCroppedPanoramaIsNoSphere(t *testing.T) {
	for shown, want := range map[int]bool{4000: true, 3000: false} {
		packet := fmt.Sprintf(`<d xmlns:p=%q p:ProjectionType="equirectangular" p:FullPanoWidthPixels="4000" p:CroppedAreaImageWidthPixels="%d"/>`,
			panoramaSpace, shown)
		file, segment := asJPEG(ramp(64, 32)), "http://ns.adobe.com/xap/1.0/\x00"+packet
		head := bigEndian.AppendUint16([]byte{0xff, 0xd8, 0xff, 0xe1}, uint16(len(segment)+2))
		if got := infoOf(t, append(append(head, segment...), file[2:]...)).Equirectangular; got != want {
			t.Errorf("%d of 4000 columns: got %v", shown, got)
		}
	}
}
