package configs

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
)

//go:embed presets/*.yaml
var presetFiles embed.FS

const (
	formatVersion = 2
	defaultPreset = "default"
	maxExtends    = 16

	versionKey = "version"
	extendsKey = "extends"
)

// formatOne is what a file of format 1 meant by the keys that it could not have.
// With these, the config.yaml of such a run still repeats it.
var formatOne = []string{
	"video.use=none", "camera.model=SIMPLE_RADIAL", "graph=none", "rescue=none", "tracks=none",
	"detect.max_keypoints=8000", "detect.doubling_below=0", "pairs.enough=0",
}

// fileKeys describe a file and are no part of the configuration.
var fileKeys = []string{versionKey, extendsKey}

// Presets returns the names of the presets, sorted.
func Presets() []string {
	entries, _ := presetFiles.ReadDir("presets")
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	slices.Sort(names)
	return names
}

// Default returns the preset "default".
func Default() *Config {
	config, err := Preset(defaultPreset)
	if err != nil {
		panic(err)
	}
	return config
}

// Preset returns the preset of that name.
func Preset(name string) (*Config, error) {
	if !slices.Contains(Presets(), name) {
		return nil, &Error{Err: fmt.Errorf("unknown preset %+q; %s", name, suggest(name, Presets()))}
	}
	text, err := presetFiles.ReadFile("presets/" + name + ".yaml")
	if err != nil {
		return nil, err
	}
	return decode(layer{source: "preset " + name, numbered: true}, string(text), nil)
}

// Load reads a YAML file. Without an "extends" key it extends "default".
// Relative paths in it start at its folder.
func Load(path string) (*Config, error) { return load(path, nil) }

// load takes the files that are waiting for this one, to notice a circle.
func load(path string, extending []string) (*Config, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) && slices.Contains(Presets(), path) {
		err = fmt.Errorf("%w; for the preset, use --preset %s", err, path)
	}
	if err != nil {
		return nil, &Error{Err: err}
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, &Error{Source: path, Err: err}
	}
	return decode(layer{source: path, dir: filepath.Dir(path), numbered: true}, text, append(extending, absolute))
}

func decode(l layer, text string, files []string) (*Config, error) {
	root, err := parse(l.source, text)
	if err != nil {
		return nil, err
	}
	if root == nil {
		root = &yaml.Node{Kind: yaml.MappingNode}
	}
	version := float64(formatVersion)
	if node := lookup(root, versionKey); node != nil {
		if version, err = strconv.ParseFloat(node.Value, 64); err != nil || version != 1 && version != formatVersion {
			return nil, l.fail(node, versionKey, fmt.Errorf(
				"this tiepoint reads formats 1 to %d, not %q; upgrade tiepoint or remove the key", formatVersion, node.Value))
		}
	}
	extends := lookup(root, extendsKey)
	config, err := l.parent(extends, files)
	if err == nil && version == 1 && extends == nil {
		err = config.Set(formatOne...)
	}
	if err != nil {
		return nil, err
	}
	if err := l.applySection(reflect.ValueOf(config).Elem(), "", root); err != nil {
		return nil, err
	}
	return config, nil
}

func (l layer) parent(extends *yaml.Node, files []string) (*Config, error) {
	switch {
	case extends == nil && len(files) == 0:
		return base(), nil
	case extends == nil:
		return Preset(defaultPreset)
	case extends.Kind != yaml.ScalarNode || isNull(extends):
		return nil, l.fail(extends, extendsKey, errors.New("expected one preset or one file"))
	}
	if name := strings.ToLower(strings.TrimSpace(extends.Value)); slices.Contains(Presets(), name) {
		return Preset(name)
	}
	path, err := l.resolvePath(extends.Value)
	if err != nil {
		return nil, l.fail(extends, extendsKey, err)
	}
	switch _, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, l.fail(extends, extendsKey, fmt.Errorf("%+q is no preset, and there is no file %s; %s",
			extends.Value, path, suggest(extends.Value, Presets())))
	case slices.Contains(files, path):
		return nil, l.fail(extends, extendsKey, fmt.Errorf("%s extends itself; break the circle", path))
	case len(files) >= maxExtends:
		return nil, l.fail(extends, extendsKey, fmt.Errorf("more than %d files extend each other", maxExtends))
	}
	return load(path, files)
}
