package eval

import (
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// photosPerPlace keeps the pairs of five places to ninety.
const photosPerPlace = 3

// Mix copies a few photos of each scene into a folder below dir, and returns
// the scene whose pairs join different places.
func Mix(dir string, scenes []*Scene) (*Scene, error) {
	var sources []string
	for _, scene := range scenes {
		sources = append(sources, scene.Images)
	}
	mixed := &Scene{
		Name: "different places", Kind: Unrelated,
		Images: filepath.Join(dir, "photos-"+store.NewKey(sources).String()[:8]),
	}
	var earlier []string
	for place, scene := range scenes {
		folder := fmt.Sprintf("%d-%s", place+1, scene.Name)
		all, others := scene.photos(), earlier
		for i := range min(photosPerPlace, len(all)) {
			source := all[i*len(all)/min(photosPerPlace, len(all))]
			name := path.Join(folder, source)
			target := filepath.Join(mixed.Images, name)
			if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
				return nil, err
			}
			if err := copyFile(target, filepath.Join(scene.Images, source)); err != nil {
				return nil, err
			}
			for _, other := range others {
				mixed.pairs = append(mixed.pairs, namePair{other, name})
			}
			earlier = append(earlier, name)
		}
	}
	return mixed, nil
}
