package project

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

const module = "github.com/tiepoint-sfm/tiepoint"

// layers lists folders from the lowest layer up, as docs/architecture.md does. A
// package may import those of its own layer and of lower ones.
var layers = [][]string{
	{"internal/system"},
	{"feature", "internal/kernel"},
	{"internal/inference"},
	{"photo", "detect", "describe", "match", "camera", "geometry", "scene", "colmap", "models"},
	{"internal/stage"},
	{"configs"},
	{"internal/output"},
	{"pipeline"},
	{"internal/app"},
	{"cmd", "bench", "scripts", "models/train"},
	// Being highest, it is open to test files alone.
	{"internal/testkit"},
}

// layerOf goes by the nearest listed folder, and returns -1 if there is none.
func layerOf(folder string) int {
	for ; folder != "."; folder = path.Dir(folder) {
		if i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, folder) }); i >= 0 {
			return i
		}
	}
	return -1
}

// layerFaults reads the sources itself, so that it sees those of every platform.
func layerFaults(files fs.FS) (faults []string, err error) {
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		layer := layerOf(path.Dir(name))
		if layer < 0 {
			faults = append(faults, name+" belongs to no layer")
			return nil
		}
		source, err := parser.ParseFile(token.NewFileSet(), name, must(fs.ReadFile(files, name)), parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range source.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module+"/"); ours && layerOf(imported) > layer {
				faults = append(faults, fmt.Sprintf("%s imports %s, of a higher layer", name, imported))
			}
		}
		return nil
	})
	return faults, err
}

func TestImportsRunDownTheLayers(t *testing.T) {
	for _, fault := range must(layerFaults(os.DirFS(testenv.Root(t)))) {
		t.Error(fault)
	}
}

func TestLayerFaultsAreFound(t *testing.T) {
	importing := func(folder string) *fstest.MapFile {
		return &fstest.MapFile{Data: fmt.Appendf(nil, "package p\nimport %q", module+"/"+folder)}
	}
	got := must(layerFaults(fstest.MapFS{
		"internal/kernel/simd/a_arm64.go": importing("detect"),
		"internal/stray/a.go":             importing("feature"),
		"pipeline/a.go":                   importing("internal/testkit/testenv"),
		"pipeline/a_test.go":              importing("internal/testkit/testenv"),
		"scene/a.go":                      importing("geometry"),
	}))
	want := []string{
		"internal/kernel/simd/a_arm64.go imports detect, of a higher layer",
		"internal/stray/a.go belongs to no layer",
		"pipeline/a.go imports internal/testkit/testenv, of a higher layer",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
