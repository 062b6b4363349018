package models_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
)

func TestLearnedNetworksOnOddInput(t *testing.T) {
	modeltest.Learned(t)
	extractor, matcher, ctx := openALIKED(t, 150), openLightGlue(t, false), t.Context()
	extract := func(image *feature.Image) *feature.Set {
		set, err := extractor.Extract(ctx, image)
		if err != nil {
			t.Errorf("%dx%d: %v", image.Width, image.Height, err)
		}
		return set
	}
	a, b := extract(window(0, 0, 130, 200)), extract(window(12, 5, 130, 200))
	want, err := matcher.MatchContext(ctx, a, b)
	if err != nil || len(want) < 30 {
		t.Fatalf("%d matches, and the error %v", len(want), err)
	}

	t.Run("any size, on several threads", func(t *testing.T) {
		var group sync.WaitGroup
		for _, size := range [][2]int{{0, 0}, {1, 1}, {5, 5}, {16, 16}, {300, 16}, {33, 97}} {
			group.Go(func() {
				if _, err := matcher.MatchContext(ctx, extract(window(3, 3, size[0], size[1])), a); err != nil {
					t.Errorf("%v: %v", size, err)
				}
				if got, _ := matcher.MatchContext(ctx, extract(window(0, 0, 130, 200)), b); !reflect.DeepEqual(got, want) {
					t.Errorf("the matches changed after a picture of %v", size)
				}
			})
		}
		group.Wait()
	})
	t.Run("masked and blank", func(t *testing.T) {
		image := window(0, 0, 130, 200)
		image.Mask = append(make([]uint8, 130*100), slices.Repeat([]uint8{1}, 130*100)...)
		frames := extract(image).Frames
		if len(frames) < 100 || slices.ContainsFunc(frames, func(f feature.Frame) bool { return f.Y < 99.5 }) {
			t.Errorf("with the upper half masked, the frames are %v", frames)
		}
		if n := len(extract(feature.NewImage(64, 64, 3)).Frames); n > 0 {
			t.Errorf("a black picture has %d keypoints", n)
		}
	})
	t.Run("refusals", func(t *testing.T) {
		_, err := extractor.Extract(ctx, feature.NewImage(4097, 4096, 1))
		wantError(t, err, "4097x4096", "reduce it")
		other := *b
		other.Descriptors = feature.Descriptors{Dim: 64, Data: make([]int8, 64*len(b.Frames))}
		_, err = matcher.MatchContext(ctx, a, &other)
		wantError(t, err, "128 and 64")
		ended, cancel := context.WithCancel(ctx)
		cancel()
		if _, err = matcher.MatchContext(ended, a, b); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling: %v", err)
		}
		_, err = matcher.MatchContext(ctx, a, b)
		if err = errors.Join(err, matcher.Close()); err != nil {
			t.Fatal(err)
		}
		_, err = matcher.MatchContext(ctx, a, b)
		wantError(t, err, "closed")
	})
}
