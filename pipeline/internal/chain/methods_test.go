package chain

import (
	"context"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// A name that is added to the configuration alone must not pass for another method.
func TestAnUnknownMethodIsAnError(t *testing.T) {
	for stage, spoil := range map[string]func(*configs.Config){
		"detect":   func(c *configs.Config) { c.Detect.Method = "new" },
		"shape":    func(c *configs.Config) { c.Shape.Method = "new" },
		"orient":   func(c *configs.Config) { c.Orient.Method = "new" },
		"describe": func(c *configs.Config) { c.Describe.Method = "new" },
		"match":    func(c *configs.Config) { c.Match.Method = "new" },
		"filter":   func(c *configs.Config) { c.Filter = []configs.Filter{{Method: "new"}} },
		"geometry": func(c *configs.Config) { c.Geometry.Method = "new" },
	} {
		config, err := configs.Preset("classic")
		if err != nil {
			t.Fatal(err)
		}
		spoil(config)
		_, err = New(context.Background(), config, Options{Extracts: true, Stats: stats.NewCounter()})
		if err == nil || !strings.HasPrefix(err.Error(), stage+".method") {
			t.Errorf("%s: got %v", stage, err)
		}
	}
}
