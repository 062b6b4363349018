//go:build linux || darwin

// Command stages times single stages on two photos, for bench/run. It prints
// JSON: CPU seconds for a photo, a pair, a patch or a multiply-add, by name.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

type figures map[string]float64

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: stages PHOTO PHOTO")
	}
	ctx := context.Background()
	first, second := must(photo.Load(os.Args[1], photo.Options{})).Image, must(photo.Load(os.Args[2], photo.Options{})).Image
	a, b := features(ctx, first), features(ctx, second)

	f := figures{"harrisz+": fastest(5, func() { must(detect.HarrisZPlus().Detect(ctx, first)) })}
	f["keypoints"], f["descriptor length"] = float64(len(a.Frames)), float64(a.Descriptors.Dim)
	f.peaks()
	f.blurs()
	f.matchers(a, b)
	f.networks(ctx, first, a.Frames)
	must(0, json.NewEncoder(os.Stdout).Encode(f))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func cpuSeconds() float64 {
	var now unix.Timespec
	must(0, unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now))
	return float64(now.Nano()) / 1e9
}

// fastest returns the seconds of the run that other programs disturbed least.
func fastest(repeats int, work func()) float64 {
	best := math.Inf(1)
	for range repeats {
		start := cpuSeconds()
		work()
		best = min(best, cpuSeconds()-start)
	}
	return best
}

func features(ctx context.Context, img *feature.Image) *feature.Set {
	pyramid := describe.NewPyramid(img)
	defer pyramid.Release()
	frames := must(describe.Circle{}.Shape(ctx, pyramid, must(detect.HarrisZPlus().Detect(ctx, img))))
	network := must(models.Open(ctx, "tiepoint-descriptor", models.Options{}))
	defer network.Close()
	descriptors := must(describe.NetworkDescriber{Network: network}.Describe(ctx, pyramid, frames))
	return &feature.Set{Width: img.Width, Height: img.Height, Frames: frames, Descriptors: descriptors}
}

// peaks gives 0 where the kernel path has no peak loop.
func (f figures) peaks() {
	for name, peak := range map[string]func(int) int64{"float32 multiply-add": simd.Peak, "8-bit multiply-add": nearest.Peak} {
		const rounds = 20000
		f[name] = 0
		if done := peak(rounds); done > 0 {
			f[name] = fastest(30, func() { peak(rounds) }) / float64(done)
		}
	}
}

// blurs covers the range of HarrisZ+'s radii, on a strip that streams through
// the cache as in the detector, and on a whole plane.
func (f figures) blurs() {
	const width, height, strip = 1536, 1024, 512
	src, dst := make([]float32, width*height), make([]float32, width*height)
	for i := range src {
		src[i] = float32(i % 251)
	}
	for _, radius := range []int{5, 9, 13} {
		taps := simd.Gaussian(float64(radius)/3, radius)
		work := float64(2 * len(taps) * height)
		var stream simd.Stream
		layout := simd.StreamLayout{Width: strip, Height: height, Columns: simd.Span{End: strip}, Planes: 1, Taps: taps}
		f[fmt.Sprintf("blur of a streamed strip, radius %2d", radius)] = fastest(50, func() {
			stream.Reset(layout, func(_ int, rows *simd.Rows) { copy(rows[0], src) })
			stream.Row(0, height-1)
		}) / (work * strip)
		f[fmt.Sprintf("blur of a whole plane, radius %2d", radius)] = fastest(30, func() {
			simd.Blur(dst, src, width, height, taps)
		}) / (work * width)
	}
}

func (f figures) matchers(a, b *feature.Set) {
	blobAndDTM := func() { match.DTM{}.Filter(a, b, match.NewBlob().Match(a, b)) }
	// All that the first call allocates, while no buffer is pooled, bounds its peak.
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	blobAndDTM()
	runtime.ReadMemStats(&after)
	f["blob and dtm MiB"] = float64(after.TotalAlloc-before.TotalAlloc) / (1 << 20)
	f["blob and dtm"] = fastest(5, blobAndDTM)
	f["fginn"] = fastest(10, func() { match.FGINN().Match(a, b) })
	f["fginn work"] = float64(len(a.Frames) * len(b.Descriptors.Data))
}

func (f figures) networks(ctx context.Context, img *feature.Image, frames []feature.Frame) {
	frames = frames[:min(256, len(frames))]
	patches := make([]float32, len(frames)*32*32)
	describe.NewPyramid(img).Sample(patches, frames)
	for _, name := range []string{"affnet", "hardnet8", "desdis", "tiepoint-shape", "tiepoint-descriptor"} {
		network := must(models.Open(ctx, name, models.Options{}))
		outputs := make([]float32, len(frames)*network.Outputs())
		f[name] = fastest(6, func() { must(0, network.Run(outputs, patches)) }) / float64(len(frames))
		must(0, network.Close())
	}
}
