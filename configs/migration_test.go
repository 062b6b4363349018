package configs

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAFileOfFormatOneGetsNoStageThatItCouldNotName(t *testing.T) {
	for text, want := range map[string]string{
		"version: 1\ngeometry: degensac": "none",
		"version: 1\nextends: default":   "auto",
		"version: 1\ngraph: auto":        "auto",
		"version: 2\ngeometry: degensac": "auto",
		"geometry: degensac":             "auto",
	} {
		path := filepath.Join(t.TempDir(), "config.yaml")
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		if config, err := Load(path); err != nil || config.Graph.Method != want {
			t.Errorf("%q: got %+v, %v; want the graph %s", text, config, err, want)
		}
	}
}
