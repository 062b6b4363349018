// Command render writes a synthetic scene with its true cameras, for measuring
// tiepoint on larger photos or larger sets than the test data has.
package main

import (
	"flag"
	"log"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
)

func main() {
	log.SetFlags(0)
	survey := flag.Bool("survey", false, "fly strips over a town, in place of walking around it")
	blocks := flag.Bool("blocks", false, "walk around houses that have no texture")
	fisheye := flag.Float64("fisheye", 0, "fly over the roofs with a circular fisheye of so many degrees, on a square of the width")
	photos := flag.Int("photos", 2, "the number of photos")
	width := flag.Int("width", 1536, "their width")
	height := flag.Int("height", 1024, "their height")
	seed := flag.Uint64("seed", 1, "the place")
	flag.Parse()
	if flag.NArg() != 1 || min(*photos, *width, *height) < 1 {
		log.Fatal("usage: render [-survey | -blocks | -fisheye DEGREES] [-photos N] [-width W] [-height H] [-seed S] FOLDER")
	}
	newScene := synth.Orbit
	if *survey {
		newScene = synth.Survey
	} else if *blocks {
		newScene = synth.Blocks
	} else if *fisheye > 0 {
		newScene = func(seed uint64, count, width, _ int) *synth.Scene {
			return synth.CircularFisheye(seed, count, width, *fisheye)
		}
	}
	if err := newScene(*seed, *photos, *width, *height).Write(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}
