package match

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// readTable reads a CSV file of numbers under one header line.
func readTable(tb testing.TB, path string) [][]float64 {
	tb.Helper()
	file, err := os.Open(path)
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	table := make([][]float64, len(records)-1)
	for i, record := range records[1:] {
		table[i] = make([]float64, len(record))
		for k, field := range record {
			if table[i][k], err = strconv.ParseFloat(field, 64); err != nil {
				tb.Fatal(err)
			}
		}
	}
	return table
}

func referenceSet(t *testing.T, name string, width, height int) *feature.Set {
	set := &feature.Set{Width: width, Height: height, Descriptors: feature.Descriptors{Dim: 128}}
	for _, row := range readTable(t, testenv.Shared(t, "reference", "dtm", name+".csv")) {
		set.Frames = append(set.Frames, feature.Frame{X: float32(row[0]), Y: float32(row[1])})
		for _, v := range row[2:] {
			set.Descriptors.Data = append(set.Descriptors.Data, int8(v-128))
		}
	}
	return set
}

// overlap returns the intersection over the union of two lists of matches.
func overlap(p, q []feature.Match) float64 {
	union := map[[2]int32]bool{}
	for _, matches := range [][]feature.Match{p, q} {
		for _, m := range matches {
			union[[2]int32{m.A, m.B}] = true
		}
	}
	return float64(len(p)+len(q)-len(union)) / float64(len(union))
}

func TestBlobAndDTMAgreeWithTheAuthorsRelease(t *testing.T) {
	settings := map[string]Blob{"default": NewBlob(), "union": {Depth: 10, Union: true, PerKeypoint: 5, Radius: 10}}
	for pair, size := range map[string][4]int{"graf": {800, 640, 800, 640}, "sacre": {675, 1012, 1020, 765}} {
		a, b := referenceSet(t, pair+"_1", size[0], size[1]), referenceSet(t, pair+"_2", size[2], size[3])
		for setting, blob := range settings {
			var all, contracted, expanded []feature.Match
			scores := map[[2]int32]float64{}
			for _, row := range readTable(t, testenv.Shared(t, "reference", "dtm", pair+"_matches_"+setting+".csv")) {
				m := feature.Match{A: int32(row[0]), B: int32(row[1]), Score: float32(row[2])}
				all, scores[[2]int32{m.A, m.B}] = append(all, m), row[2]
				if row[3] == 1 {
					contracted = append(contracted, m)
				}
				if row[4] == 1 {
					expanded = append(expanded, m)
				}
			}
			t.Run(pair+"/"+setting+"/blob", func(t *testing.T) {
				testenv.EachPath(t, func(t *testing.T) {
					got := blob.Match(a, b)
					if o := overlap(got, all); o != 1 {
						t.Fatalf("the pairs overlap by %.4f", o)
					}
					for _, m := range got {
						if want := scores[[2]int32{m.A, m.B}]; !(math.Abs(float64(m.Score)-want) <= 1e-5) {
							t.Fatalf("%+v: want score %g", m, want)
						}
					}
				})
			})
			t.Run(pair+"/"+setting+"/dtm", func(t *testing.T) {
				first := overlap(DTM{ContractOnly: true}.Filter(a, b, all), contracted)
				second := overlap(DTM{}.Filter(a, b, all), expanded)
				t.Logf("overlap %.3f after contraction, %.3f after expansion", first, second)
				if first < 0.90 || second < 0.95 {
					t.Error("want at least 0.90 and 0.95")
				}
			})
		}
	}
}
