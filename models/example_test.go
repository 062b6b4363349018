package models_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/models"
)

func Example() {
	ctx := context.Background()
	network, err := models.Open(ctx, "tiepoint-descriptor", models.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer network.Close()

	pyramid := describe.NewPyramid(feature.NewImage(100, 100, 1))
	frames := []feature.Frame{{X: 50, Y: 50, A: [4]float32{24, 0, 0, 24}}}
	descriptors, err := describe.NetworkDescriber{Network: network}.Describe(ctx, pyramid, frames)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(descriptors.Len(), "vector of", descriptors.Dim)
}

// On its own the example might download the runtime, so a test runs it.
func TestExampleRuns(t *testing.T) {
	modeltest.Runtime(t)
	Example()
}
