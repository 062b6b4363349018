//go:build unix

// Command video measures the choice of frames.
//
//	video walk DIR [SEED]   renders a walk, and makes two scenes of it for tiepoint eval
//	video cost VIDEO...     prints the CPU time and memory of choosing, beside ffmpeg's for decoding
package main

import (
	"log"
	"os"
	"strconv"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/video"
)

func main() {
	log.SetFlags(0)
	const usage = "usage: video walk DIR [SEED] | video cost VIDEO..."
	if len(os.Args) < 3 {
		log.Fatal(usage)
	}
	ffmpeg, err := video.Find()
	if err != nil {
		log.Fatal(err)
	}
	switch os.Args[1] {
	case "walk":
		seed := uint64(1)
		if len(os.Args) > 3 {
			if seed, err = strconv.ParseUint(os.Args[3], 10, 64); err != nil {
				log.Fatal(usage)
			}
		}
		err = walk(ffmpeg, os.Args[2], seed)
	case "cost":
		err = cost(ffmpeg, os.Args[2:])
	default:
		log.Fatal(usage)
	}
	if err != nil {
		log.Fatal(err)
	}
}
