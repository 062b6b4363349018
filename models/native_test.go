package models_test

import (
	"math"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/convnet"
	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
)

func TestOwnKernelsAgreeWithTheRuntime(t *testing.T) {
	if !convnet.Fast() {
		t.Skip("this CPU leaves the embedded networks to the runtime")
	}
	// Smooth patches of every contrast, down to none.
	const count = 101
	patches := noise(count)
	for i := range patches {
		patch, x, y := float64(i/patchLen), float64(i%32), float64(i/32%32)
		patches[i] = float32(128 + patch*(math.Sin(x*patch/200+y/7)*math.Cos(y*patch/300)+float64(patches[i])/2000))
	}
	for _, name := range []string{"tiepoint-shape", "tiepoint-descriptor"} {
		own := open(t, name)
		got := run(t, own, patches)
		restore := cpu.Use(cpu.AVX2)
		runtime := open(t, name)
		restore()
		if own.Batch() == runtime.Batch() || own.Digest() != runtime.Digest() {
			t.Fatalf("%s does not run one graph in two ways", name)
		}
		// Only the rounding of the first layer can differ, by one unit and seldom.
		var difference, size float64
		for i, want := range run(t, runtime, patches) {
			difference, size = difference+math.Abs(float64(got[i]-want)), size+math.Abs(float64(want))
		}
		if !(difference < 0.003*size) {
			t.Errorf("%s is off by %.2g of its outputs", name, difference/size)
		}
	}
}
