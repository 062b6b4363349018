package pairing

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// BenchmarkAuto gives the time and the index's memory for each photo of a long
// strip, in which a photo shares four fifths of its features with the next.
func BenchmarkAuto(b *testing.B) {
	const dim, step = 128, RetrievalFeatures / 5
	for _, n := range []int{300, 3000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			// Random bytes are far cheaper than rendered photos, and fill the index no less.
			strip, rng := make([]int8, (n*step+RetrievalFeatures)*dim), rand.New(rand.NewPCG(1, 1))
			for k := range strip {
				strip[k] = int8(rng.Uint32()%49) - 24
			}
			photos := &Photos{Names: make([]string, n), Features: func(i int) (*feature.Set, error) {
				return &feature.Set{Descriptors: feature.Descriptors{Dim: dim, Data: strip[i*step*dim:]}}, nil
			}}
			for b.Loop() {
				photos.index = nil
				if _, err := NewAuto().Choose(b.Context(), photos); err != nil {
					b.Fatal(err)
				}
			}
			with := liveBytes()
			photos.index = nil
			b.ReportMetric((with-liveBytes())/1000/float64(n), "kB/photo")
			b.ReportMetric(1000*b.Elapsed().Seconds()/float64(b.N*n), "ms/photo")
			runtime.KeepAlive(photos)
		})
	}
}

func liveBytes() float64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
