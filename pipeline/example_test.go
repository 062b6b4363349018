package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// exampleJob renders three small photos.
func exampleJob() (job pipeline.Job, cleanUp func()) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	job = pipeline.Job{Images: filepath.Join(dir, "photos"), Out: filepath.Join(dir, "out")}
	if err := synth.Orbit(1, 3, 400, 300).WriteImages(job.Images); err != nil {
		log.Fatal(err)
	}
	if job.Config, err = configs.Preset("classic"); err != nil {
		log.Fatal(err)
	}
	return job, func() { _ = os.RemoveAll(dir) }
}

func ExampleRun() {
	job, cleanUp := exampleJob() // sets Images, Out and Config
	defer cleanUp()

	summary, err := pipeline.Run(context.Background(), job)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(summary.Images.Extracted, "photos,", summary.Pairs.Verified, "pairs, will map:", summary.Verdict.WillMap)
	// Output: 3 photos, 3 pairs, will map: true
}

// nearby is a filter for video frames, between which no point moves far.
type nearby struct{ pixels float32 }

func (n nearby) Filter(a, b *feature.Set, matches []feature.Match) (kept []feature.Match) {
	for _, m := range matches {
		dx, dy := a.Frames[m.A].X-b.Frames[m.B].X, a.Frames[m.A].Y-b.Frames[m.B].Y
		if dx*dx+dy*dy <= n.pixels*n.pixels {
			kept = append(kept, m)
		}
	}
	return kept
}

func ExampleStages() {
	job, cleanUp := exampleJob()
	defer cleanUp()

	for _, pixels := range []float32{100, 0} {
		job.Customize = func(stages *pipeline.Stages) {
			stages.Filters = append(stages.Filters, nearby{pixels})
			stages.Revision = fmt.Sprint("nearby ", pixels)
		}
		summary, err := pipeline.Run(context.Background(), job)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("within %v px: %d photos extracted, %d pairs verified\n", pixels, summary.Images.Extracted, summary.Pairs.Verified)
	}
	// Output:
	// within 100 px: 3 photos extracted, 3 pairs verified
	// within 0 px: 0 photos extracted, 0 pairs verified
}
