package match

import (
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

var realPairs = []struct{ name, folder, a, b string }{
	{"boat", "planar/boat", "1.jpg", "3.jpg"},
	{"fountain", "scenes/fountain-P11/images", "0002.jpg", "0005.jpg"},
	{"sacre_coeur", "scenes/sacre_coeur/images", "71295362_4051449754.jpg", "93341989_396310999.jpg"},
}

// korniaRun holds the input and output of kornia's AdaLAM.
type korniaRun struct {
	a, b    *feature.Set
	matches []feature.Match
	seconds float64
}

func runKornia(tb testing.TB, keypoints, repeats int) []korniaRun {
	args := []string{"testdata/kornia_adalam.py", strconv.Itoa(keypoints), strconv.Itoa(repeats)}
	folders := make([]string, len(realPairs))
	for i, p := range realPairs {
		folders[i] = tb.TempDir()
		args = append(args, folders[i], testenv.Shared(tb, "data", p.folder, p.a), testenv.Shared(tb, "data", p.folder, p.b))
	}
	if output, err := exec.Command(testenv.Python(tb, "cv2", "kornia"), args...).CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, output)
	}
	runs := make([]korniaRun, len(realPairs))
	for i, folder := range folders {
		read := func(name string) [][]float64 { return readTable(tb, filepath.Join(folder, name+".csv")) }
		runs[i] = korniaRun{a: korniaSet(read("a")), b: korniaSet(read("b")), seconds: read("seconds")[0][0]}
		for _, row := range read("matches") {
			runs[i].matches = append(runs[i].matches, feature.Match{A: int32(row[0]), B: int32(row[1])})
		}
	}
	return runs
}

func korniaSet(table [][]float64) *feature.Set {
	set := &feature.Set{Height: int(table[0][0]), Width: int(table[0][1]), Descriptors: feature.Descriptors{Dim: 128}}
	for _, row := range table {
		sin, cos := math.Sincos(row[4] * math.Pi / 180)
		s, c := float32(row[5]*sin), float32(row[5]*cos)
		set.Frames = append(set.Frames, feature.Frame{X: float32(row[2]), Y: float32(row[3]), A: [4]float32{c, -s, s, c}})
		for _, v := range row[6:] {
			set.Descriptors.Data = append(set.Descriptors.Data, int8(v))
		}
	}
	return set
}

var everyNeighbor = Nearest{Ratio: 1, Direction: OneWay}

func TestAdaLAMAgreesWithKornia(t *testing.T) {
	for i, run := range runKornia(t, 3000, 1) {
		t.Run(realPairs[i].name, func(t *testing.T) {
			got := NewAdaLAM().Filter(run.a, run.b, everyNeighbor.Match(run.a, run.b))
			shared := overlap(got, run.matches)
			t.Logf("%d matches against kornia's %d, overlap %.3f", len(got), len(run.matches), shared)
			if !(shared >= 0.95) {
				t.Error("want an overlap of 0.95")
			}
		})
	}
}

// BenchmarkRealPairs runs on 8000 SIFT features. Its ratios are of the fastest
// runs, which other work on the machine disturbs least.
func BenchmarkRealPairs(b *testing.B) {
	for i, run := range runKornia(b, 8000, 3) {
		b.Run(realPairs[i].name, func(b *testing.B) {
			neighbors, blobs := everyNeighbor.Match(run.a, run.b), NewBlob().Match(run.a, run.b)
			fastest := map[string]float64{}
			for b.Loop() {
				for name, work := range map[string]func(){
					"fginn":  func() { FGINN().Match(run.a, run.b) },
					"blob":   func() { NewBlob().Match(run.a, run.b) },
					"dtm":    func() { DTM{}.Filter(run.a, run.b, blobs) },
					"adalam": func() { NewAdaLAM().Filter(run.a, run.b, neighbors) },
				} {
					start := time.Now()
					work()
					if took := time.Since(start).Seconds(); fastest[name] == 0 || took < fastest[name] {
						fastest[name] = took
					}
				}
			}
			for name, seconds := range fastest {
				b.ReportMetric(1000*seconds, name+"-ms")
			}
			b.ReportMetric(run.seconds/fastest["adalam"], "kornia/adalam")
			b.ReportMetric((fastest["blob"]+fastest["dtm"])/fastest["fginn"], "blob+dtm/fginn")
		})
	}
}
