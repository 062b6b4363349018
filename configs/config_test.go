package configs

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

func loadText(t testing.TB, text string) (*Config, error) {
	return Load(writeFile(t, t.TempDir(), "mine.yaml", text))
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	config, err := loadText(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestEveryPresetAndMethodSurvivesBeingWritten(t *testing.T) {
	var all []*Config
	for _, name := range Presets() {
		config, err := Preset(name)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, config)
	}
	odd := filepath.Join(t.TempDir(), `it's "a" #file: é`)
	for _, section := range keysOf(reflect.TypeFor[Config]()) {
		sectionType, path := reflect.TypeFor[Config]().Field(section.index).Type, section.name
		if isSectionList(sectionType) {
			sectionType, path = sectionType.Elem(), path+".0"
		}
		if !reflect.PointerTo(sectionType).Implements(reflect.TypeFor[stage]()) {
			continue
		}
		for _, method := range keysOf(sectionType)[0].choices {
			config := Default()
			needs := map[string][]string{
				"onnx": {path + ".model=" + odd}, "file": {"pairs.file=" + odd},
				"detector": {"detect=aliked"}, "lightglue": {"detect=aliked", "describe=detector"},
			}[method]
			if err := config.Set(append(needs, path+".method="+method, "camera.params=[1e3, 320.5, 240, -1e-9]", "seed=18446744073709551615")...); err != nil {
				t.Fatal(err)
			}
			all = append(all, config)
		}
	}
	for _, config := range all {
		if err := config.Validate(); err != nil {
			t.Errorf("%v in\n%s", err, config.YAML())
		}
		if again := mustLoad(t, string(config.YAML())); !reflect.DeepEqual(again, config) {
			t.Errorf("wrote %+v, read %+v", config, again)
		}
	}
}

func TestOnlyAChangeOfMethodResetsAStage(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "team/base.yaml", "extends: paper\nmatch: {ratio: 0.7}\ndetect: {max_keypoints: 100}\nmasks: masks")
	config, err := Load(writeFile(t, dir, "mine.yaml", "extends: team\\base.yaml\nmatch: {method: fginn}\ndetect: {doubling: no, method: dog}"))
	if err != nil {
		t.Fatal(err)
	}
	if config.Match.Ratio != 0.7 || config.Detect.MaxKeypoints != 8000 || config.Detect.Doubling || config.Describe.Method != "hardnet8" {
		t.Errorf("got %+v", config)
	}
	if want := filepath.Join(dir, "team", "masks"); config.Masks != want {
		t.Errorf("masks = %q, want %q", config.Masks, want)
	}
}

func TestSetTakesMethodsFirstAndFailsWhole(t *testing.T) {
	config := Default()
	err := config.Set("geometry.max_error=2", "filter.1.iterations=9", "geometry.method=homography", "filter=[dtm, {method: adalam}]")
	if err != nil || config.Geometry.MaxError != 2 || config.Filter[0].Method != "dtm" || config.Filter[1].Iterations != 9 {
		t.Fatalf("got %+v, %v", config, err)
	}
	before := config.Clone()
	for assignment, want := range map[string]string{
		"detect.max_keypionts=1": `did you mean "max_keypoints"`,
		"seed":                   "expected key=value",
		"seed.x=1":               "no keys inside",
		"filter.7.method=dtm":    "from 0 to 2",
		"filter.2.iterations=1":  "is an option of adalam",
		"extends=paper":          "--preset",
		"seed=":                  "has no value",
	} {
		if err := config.Set("filter.1.iterations=5", assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", assignment, err, want)
		}
		if !reflect.DeepEqual(config, before) {
			t.Fatalf("%s changed the configuration", assignment)
		}
	}
}

func TestTypedFormsReadAsTheCleanFile(t *testing.T) {
	const clean = "extends: desdis\ndetect:\n  max_keypoints: 2000\n  doubling: false\nfilter:\n  - method: dtm\n"
	want := mustLoad(t, clean)
	for name, text := range map[string]string{
		"mark and CRLF":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          "\xff\xfe" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00",
		"tabs":            strings.NewReplacer("  ", "\t", ": ", ":\t").Replace(clean),
		"one tab":         strings.Replace(clean, "  ", "\t", 1),
		"blank lines":     "\n \n" + strings.ReplaceAll(clean, "\n", "  \n\t\n"),
		"Latin-1 comment": "# r\xe9glages\n" + clean,
		"document marks":  "---\n" + clean + "---\n",
		"pasted spaces":   strings.NewReplacer("  ", "\u00a0\u00a0", ": ", ":\u00a0").Replace(clean),
		"JSON":            `{"extends": "desdis", "detect": {"max_keypoints": 2e3, "doubling": false}, "filter": [{"method": "dtm"}]}`,
		"loose":           "extends: DesDis\ndetect: {max_keypoints: '02000', doubling: Off}\nfilter: DTM\nmatch:\n",
	} {
		if got, err := loadText(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestMistakesNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"seed: 1\ndetcet: {}":                                        `line 2: unknown key "detcet"; did you mean "detect"`,
		"match:\n  method: fgin":                                     `line 2: match.method: unknown value "fgin"; did you mean "fginn"`,
		"match:\n  method: blob\n  ratio: 0.8":                       `line 3: match: "ratio" is an option of fginn and nnr, not of blob`,
		"match: {ratio: 1.5}":                                        "line 1: match.ratio: 1.5 is out of range; use 0 to 1",
		"match: {ratio: 0,9}":                                        "decimal point",
		"match: {ratio: .nan}":                                       "expected a number",
		"detect: {max_keypoints: 8.000}":                             "ambiguous",
		"detect: {max_keypoints: 2.5}":                               "whole number",
		"detect: {max_keypoints:500}":                                "space after the colon",
		"seed: 1\ndetect:\n    doubling: no\n  max_size: 99\nmatch:": "line 4: not valid YAML",
		"extends:":                                   "expected one preset",
		"seed: -1":                                   "negative",
		"seed: 1\nseed: 2":                           "line 2: seed: given twice",
		"seed: 1\n---\nseed: 2":                      "line 2: a second document",
		"seed: 1\nmasks: \"C:\\masks\"":              "line 2: not valid YAML",
		"masks: \"photos\\new\"":                     "a backslash is an escape",
		"masks: r\xe9glages":                         "not UTF-8",
		"filter: [{iterations: 3}]":                  "filter.0: needs a method",
		"extends: papr":                              `did you mean "paper"`,
		"extends: mine.yaml":                         "extends itself",
		"version: 3\nnew_key: 1":                     "upgrade tiepoint",
		"- a list":                                   `"key: value"`,
		"seed: " + strings.Repeat("[", 5000):         "not valid YAML",
		"seed: [[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]": "limit of 16 levels",
		strings.Repeat("# padding\n", 30000):         "limit of 256 KiB",
	} {
		_, err := loadText(t, text)
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "mine.yaml") {
			t.Errorf("%.50q: got %v, want %q", text, err, want)
		}
	}
}

func TestValidateChecksWhatGoCodeSets(t *testing.T) {
	for key, spoil := range map[string]func(*Config){
		"detect.max_keypoints": func(c *Config) { c.Detect.MaxKeypoints = 0 },
		"detect.max_size":      func(c *Config) { c.Detect.MaxSize = 3 },
		"filter.0.method":      func(c *Config) { c.Filter = []Filter{{Method: "ransac"}} },
		"describe.model":       func(c *Config) { c.Describe.Method = "onnx" },
		"pairs.file":           func(c *Config) { c.Pairs.Method = "file" },
		"camera.params":        func(c *Config) { c.Camera.Params = []float64{1000} },
	} {
		config := Default()
		spoil(config)
		if got, ok := errors.AsType[*Error](config.Validate()); !ok || got.Key != key {
			t.Errorf("%s: got %v", key, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(string(Default().YAML()))
	f.Add("filter: &a [*a, dtm]\nmatch: &b {ratio: *b}")
	f.Add("camera: {params: [1, [2]]}\n? [x]\n: y")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "extends") {
			t.Skip("would read other files")
		}
		l, files := layer{source: "fuzz", dir: dir}, []string{"fuzz"}
		config, err := decode(l, text, files)
		if err != nil {
			return
		}
		if again, err := decode(l, string(config.YAML()), files); err != nil || !reflect.DeepEqual(again, config) {
			t.Fatalf("wrote %+v, read %+v, %v", config, again, err)
		}
	})
}
