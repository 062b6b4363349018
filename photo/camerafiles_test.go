package photo

import (
	"encoding/json"
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestCameraFilesAgreeWithExiftool(t *testing.T) {
	dir := testenv.Shared(t, "data", "camera-files")
	out, err := exec.Command(testenv.Program(t, "exiftool"), "-json", "-n", dir).Output()
	if err != nil {
		t.Fatal(err)
	}
	var files []struct {
		FileName, Make, Model                  string
		ImageWidth, ImageHeight, Orientation   int
		FocalLength, FocalLength35efl          float64
		ScaleFactor35efl                       float64
		GPSLatitude, GPSLongitude, GPSAltitude float64
	}
	if err := json.Unmarshal(out, &files); err != nil {
		t.Fatal(err)
	}
	names, skipped, err := Scan(dir)
	if err != nil || len(skipped) > 0 || len(names) != len(files) || len(files) < 20 {
		t.Fatalf("Scan found %d of %d files, skipped %v: %v", len(names), len(files), skipped, err)
	}
	for _, want := range files {
		t.Run(want.FileName, func(t *testing.T) {
			got, err := Load(filepath.Join(dir, want.FileName), Options{MaxSize: 256})
			if err != nil {
				t.Fatal(err)
			}
			if got.Width != want.ImageWidth || got.Height != want.ImageHeight || got.Orientation != max(1, want.Orientation) ||
				got.Make != want.Make || got.Model != want.Model || math.Abs(got.FocalMM-want.FocalLength) > 1e-6 {
				t.Errorf("got %+v, want %+v", got.Info, want)
			}
			// exiftool's equivalent focal length refers to the diagonal of the
			// whole sensor, of which a 16:9 photo shows only a part.
			long, short := float64(max(got.Width, got.Height)), float64(min(got.Width, got.Height))
			focal := 0.0
			if want.ScaleFactor35efl > 0 {
				focal = want.FocalLength35efl * math.Hypot(long, max(short, long/1.5)) / 43.27
			}
			if math.Abs(got.Focal-focal) > 0.005*focal {
				t.Errorf("focal length %.1f, want %.1f", got.Focal, focal)
			}
			var gps GPS
			if got.GPS != nil {
				gps = *got.GPS
			}
			if math.Hypot(gps.Latitude-want.GPSLatitude, gps.Longitude-want.GPSLongitude) > 1e-9 ||
				math.Abs(gps.Altitude-want.GPSAltitude) > 1e-6 {
				t.Errorf("position %+v, want %+v", gps, want)
			}
		})
	}
}
