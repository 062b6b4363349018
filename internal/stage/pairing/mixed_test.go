package pairing_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/rotation"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// BenchmarkMixedFolder puts all test photos in one folder under shuffled names,
// and compares Auto's choice with exhaustive matching within each source folder.
// Pairs across folders are not matched, and count as having no inliers. It takes
// about five minutes of CPU; TIEPOINT_BENCH_WORK names a folder that keeps the work.
func BenchmarkMixedFolder(b *testing.B) {
	work := cmp.Or(os.Getenv("TIEPOINT_BENCH_WORK"), b.TempDir())
	config := configs.Default()
	config.Pairs = configs.Pairs{Method: "file", File: filepath.Join(work, "within.txt")}
	job := pipeline.Job{Images: filepath.Join(work, "photos"), Out: filepath.Join(work, "out"), Config: config, NoReport: true, Overwrite: true}
	mixPhotos(b, job.Images, config.Pairs.File)
	_, err := pipeline.Run(b.Context(), job)
	check(b, err)
	inliers := readInliers(b, filepath.Join(job.Out, pipeline.DatabaseFile))

	for b.Loop() {
		photos, auto, start := storedPhotos(b, job.Out), pairing.NewAuto(), time.Now()
		first, err := auto.Choose(b.Context(), photos)
		check(b, err)
		outcome := make([]int, len(first.Pairs))
		for k, p := range first.Pairs {
			outcome[k] = inliers[p]
		}
		second, err := auto.Extend(b.Context(), photos, first.Pairs, outcome)
		check(b, err)
		n := len(photos.Names)
		b.ReportMetric(1000*time.Since(start).Seconds()/float64(n), "ms/photo")
		b.Log(first.Summary, second.Summary)

		all, err := pairing.Exhaustive{}.Choose(b.Context(), photos)
		check(b, err)
		for name, pairs := range map[string][]pairing.Pair{"all": all.Pairs, "first": first.Pairs, "both": append(first.Pairs, second.Pairs...)} {
			firm, groups := firmPairsAndGroups(n, pairs, inliers)
			b.ReportMetric(float64(firm), name+"-firm")
			b.ReportMetric(float64(groups), name+"-groups")
			b.ReportMetric(float64(len(pairs))/float64(n), name+"-pairs/photo")
		}
	}
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// mixPhotos fills a folder, and lists the pairs that share a source folder.
func mixPhotos(b *testing.B, folder, list string) {
	var sources []string
	for _, pattern := range []string{"train/*/*", "scenes/*/images/*", "drone/images/*"} {
		found, err := filepath.Glob(filepath.Join(testenv.Shared(b, "data"), pattern))
		check(b, err)
		sources = append(sources, found...)
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(sources), reflect.Swapper(sources))
	check(b, os.MkdirAll(folder, 0o755))
	var within []byte
	for i, source := range sources {
		data, err := os.ReadFile(source)
		check(b, err)
		check(b, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%04d.jpg", i)), data, 0o644))
		for j := range i {
			if filepath.Dir(sources[j]) == filepath.Dir(source) {
				within = fmt.Appendf(within, "%04d.jpg %04d.jpg\n", j, i)
			}
		}
	}
	check(b, os.WriteFile(list, within, 0o644))
}

func readInliers(b *testing.B, database string) map[pairing.Pair]int {
	db, err := colmap.Open(database)
	check(b, err)
	defer db.Close()
	inliers := map[pairing.Pair]int{}
	for p, err := range db.Pairs() {
		check(b, err)
		inliers[pairing.Pair{A: int32(p.A - 1), B: int32(p.B - 1)}] = p.Inliers
	}
	return inliers
}

func storedPhotos(b *testing.B, out string) *pairing.Photos {
	cache, err := store.Open(out)
	check(b, err)
	var plan struct {
		Photos []struct {
			Name string
			Info photo.Info
			Key  store.Key
		}
	}
	check(b, cache.Note("plan", &plan))
	photos := &pairing.Photos{Features: func(i int) (*feature.Set, error) {
		f, err := cache.Features(plan.Photos[i].Key, store.Frames|store.Descriptors)
		if err != nil {
			return nil, err
		}
		return rotation.Steered.Invariant(rotation.Features{Upright: f.Upright}, pairing.RetrievalFeatures), nil
	}}
	for _, p := range plan.Photos {
		var position *pairing.Position
		if gps := p.Info.GPS; gps != nil {
			position = &pairing.Position{Latitude: gps.Latitude, Longitude: gps.Longitude}
		}
		photos.Names, photos.Positions = append(photos.Names, p.Name), append(photos.Positions, position)
	}
	return photos
}

// firmPairsAndGroups counts the pairs of 100 inliers, and the groups that they connect.
func firmPairsAndGroups(photos int, pairs []pairing.Pair, inliers map[pairing.Pair]int) (firm, groups int) {
	sets := viewgraph.NewSets(photos)
	for _, p := range pairs {
		if inliers[p] >= 100 {
			firm++
			sets.Union(p.A, p.B)
		}
	}
	return firm, len(sets.Members())
}
