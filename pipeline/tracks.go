package pipeline

import (
	"context"
	"io"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// providePixels gives a scene what refining its tracks takes.
func (w *pairWork) providePixels(s *scene.Scene) {
	photos := w.plan.Photos
	s.Pixels = func(_ context.Context, i int) (*photo.Photo, error) {
		return w.chain.Pixels(w.photoPath(photos[i].Name), photos[i].Info)
	}
	// A photo's key covers its content and its working size.
	keys := make([]store.Key, len(photos))
	for i, record := range photos {
		keys[i] = record.FinalKey
	}
	s.Cache = sceneCache{w.store, store.NewKey(keys)}
	s.Progress = func(task string, steps int) func() {
		w.progress.start(task, steps)
		return w.progress.step
	}
}

// sceneCache keeps the work of a scene's stages in the store.
type sceneCache struct {
	store  *store.Store
	pixels store.Key
}

func (c sceneCache) Get(name string, key []byte, read func(io.Reader) error) bool {
	return c.store.Stream(name, store.NewKey(c.pixels, key), read) == nil
}

func (c sceneCache) Put(name string, key []byte, write func(io.Writer) error) error {
	return c.store.PutStream(name, store.NewKey(c.pixels, key), write)
}
