package report

import (
	"fmt"
	"maps"
	"slices"

	"gopkg.in/yaml.v3"

	"github.com/tiepoint-sfm/tiepoint/configs"
)

// nearestPreset returns the preset from which a configuration differs least, and
// the settings in which it does. A resolved configuration does not name its own.
func nearestPreset(config *configs.Config) (name string, changes []string) {
	own := settings(config)
	for _, candidate := range append([]string{"default"}, configs.Presets()...) {
		preset, err := configs.Preset(candidate)
		if err != nil {
			continue
		}
		var differing []string
		base := settings(preset)
		for _, key := range slices.Sorted(maps.Keys(own)) {
			if value, shared := base[key]; shared && value != own[key] {
				differing = append(differing, key+"="+own[key])
			}
		}
		if name == "" || len(differing) < len(changes) {
			name, changes = candidate, differing
		}
	}
	return name, changes
}

// settings gives each value by its key, as --set names it.
func settings(config *configs.Config) map[string]string {
	var sections map[string]any
	_ = yaml.Unmarshal(config.YAML(), &sections) // It is our own YAML.
	flat := map[string]string{}
	for name, section := range sections {
		switch section := section.(type) {
		case map[string]any:
			for key, value := range section {
				flat[name+"."+key] = fmt.Sprint(value)
			}
		case []any:
			var methods []any
			for _, item := range section {
				stage, _ := item.(map[string]any)
				methods = append(methods, stage["method"])
			}
			flat[name] = fmt.Sprint(methods)
		default:
			flat[name] = fmt.Sprint(section)
		}
	}
	return flat
}
