package project

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// A program is a build of cmd/tiepoint.
type program string

func (p program) run(t *testing.T, args ...string) string {
	t.Helper()
	var messages strings.Builder
	command := exec.Command(string(p), args...)
	command.Stderr = &messages
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", filepath.Base(string(p)), args, err, output, &messages)
	}
	return string(output)
}

func build(t *testing.T, checkout, name string) program {
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	path := filepath.Join(t.TempDir(), name)
	program("go").run(t, "build", "-C", checkout, "-buildvcs=false", "-o", path, "./cmd/tiepoint")
	return program(path)
}

// buildRelease takes the commit that .ci/release names from the history.
func buildRelease(t *testing.T) program {
	root, source := testenv.Root(t), t.TempDir()
	commit := strings.TrimSpace(string(must(os.ReadFile(filepath.Join(root, ".ci", "release")))))
	archive, err := exec.Command(testenv.Program(t, "git"), "-C", root, "archive", commit).Output()
	if err != nil {
		testenv.Missing(t, "the history lacks the release %s (%v): use a full clone", commit, err)
	}
	unpack := exec.Command(testenv.Program(t, "tar"), "-x", "-C", source)
	unpack.Stdin = bytes.NewReader(archive)
	dbtest.Must(t, unpack.Run())
	return build(t, source, "released")
}

// TestPromisesOfTheRelease asks the released program what it offers, and this one for the same.
func TestPromisesOfTheRelease(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds two programs")
	}
	released, current := buildRelease(t), build(t, testenv.Root(t), "current")
	scene := t.TempDir()
	dbtest.Must(t, synth.Orbit(1, 3, 320, 240).Write(scene))
	photos := filepath.Join(scene, "images")
	dbtest.Must(t, os.WriteFile(filepath.Join(photos, "empty.jpg"), nil, 0o666))
	quick := []string{"--preset", "classic", "--set", "detect.max_keypoints=600", "--threads", "1"}

	t.Run("commands and flags", func(t *testing.T) {
		if n := acceptsFlags(t, released, current); n < 50 {
			t.Errorf("only %d flags were found in the help", n)
		}
	})

	t.Run("configurations", func(t *testing.T) {
		variants := configurations(t, released)
		if len(variants) < 50 {
			t.Errorf("only %d configurations were found", len(variants))
		}
		for _, flags := range variants {
			args, path := append([]string{"config"}, flags...), filepath.Join(t.TempDir(), "config.yaml")
			stored := released.run(t, args...)
			current.run(t, args...)
			dbtest.Must(t, os.WriteFile(path, []byte(stored), 0o666))
			var want, got map[string]any
			dbtest.Must(t, yaml.Unmarshal([]byte(stored), &want))
			dbtest.Must(t, yaml.Unmarshal([]byte(current.run(t, "config", "--config", path)), &got))
			delete(want, "version")
			for _, fault := range lacks("", want, got, func(a, b any) bool { return a == b }) {
				t.Errorf("%v: %s", flags, fault)
			}
		}
	})

	t.Run("JSON fields", func(t *testing.T) {
		outputs := func(p program) map[string]any {
			out, all := t.TempDir(), map[string]any{}
			p.run(t, append([]string{"run", photos, "-o", out}, quick...)...)
			a, b := filepath.Join(photos, "0000.jpg"), filepath.Join(photos, "0001.jpg")
			for name, text := range map[string]string{
				"summary": string(must(os.ReadFile(filepath.Join(out, "summary.json")))),
				"check":   p.run(t, "check", out, "--json"),
				"pair":    p.run(t, append([]string{"pair", a, b, "--json"}, quick...)...),
				"eval":    p.run(t, append([]string{"eval", scene, "--json", "--seeds", "1", "--multiview=false"}, quick...)...),
			} {
				var value any
				dbtest.Must(t, json.Unmarshal([]byte(text), &value))
				all[name] = value
			}
			return all
		}
		for _, fault := range lacks("", outputs(released), outputs(current), sameType) {
			t.Error(fault)
		}
	})

	t.Run("output folder", func(t *testing.T) {
		out := t.TempDir()
		database := filepath.Join(out, "database.db")
		released.run(t, append([]string{"run", photos, "-o", out}, quick...)...)
		stored := dbtest.Read(t, database)
		current.run(t, "check", out)
		for p, dir := range map[program]string{released: "then", current: "now"} {
			p.run(t, "export", out, "-o", filepath.Join(out, dir))
		}
		for _, name := range []string{"pairs.txt", "colmap/matches.txt", "csv/photos.csv", "csv/keypoints.csv", "csv/pairs.csv", "csv/matches.csv"} {
			if !bytes.Equal(must(os.ReadFile(filepath.Join(out, "then", name))), must(os.ReadFile(filepath.Join(out, "now", name)))) {
				t.Errorf("%s is exported differently", name)
			}
		}
		said := current.run(t, "run", photos, "-o", out, "--config", filepath.Join(out, "config.yaml"))
		if !strings.Contains(said, "0 extracted, 3 reused") || !strings.Contains(said, "0 matched, 3 reused") {
			t.Errorf("stored work was not reused:\n%s", said)
		}
		if !reflect.DeepEqual(dbtest.Read(t, database).Keypoints, stored.Keypoints) {
			t.Error("the keypoints changed")
		}
	})

	t.Run("mapping its output", func(t *testing.T) {
		testenv.Program(t, "colmap")
		out := t.TempDir()
		released.run(t, append([]string{"run", photos, "-o", out}, quick...)...)
		current.run(t, "map", out, "--images", photos)
		if page := string(must(os.ReadFile(filepath.Join(out, "report.html")))); !strings.Contains(page, "Model: 3 of 3 photos") ||
			!strings.Contains(page, "empty.jpg") || strings.Count(page, `"jpeg":"`) != 3 {
			t.Error("the report lacks the model, the skipped file or the thumbnails")
		}
	})
}

var (
	helpFlag     = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)`)
	helpCommands = regexp.MustCompile(`(?s)Available Commands:(.*?)\n\n`)
	helpCommand  = regexp.MustCompile(`\n  (\S+)`)
	presetList   = regexp.MustCompile(`the preset NAME: (.*) \(default`)
	// A line of a configuration that starts a section, or lists a key's choices.
	sectionOrChoices = regexp.MustCompile(`(?m)^(\w+):$|^  (\w+):.*One of: (.*)\.$`)
)

// acceptsFlags tries those of a command and of all below it, and counts them.
func acceptsFlags(t *testing.T, released, current program, command ...string) (count int) {
	help := released.run(t, append(command, "--help")...)
	_, flags, _ := strings.Cut(help, "\nFlags:")
	args := append([]string{}, command...)
	for _, m := range helpFlag.FindAllStringSubmatch(flags, -1) {
		// 1 is a value of every type. Flags are parsed before help is given.
		if args, count = append(args, m[2]+"=1"), count+1; m[1] != "" {
			args = append(args, m[1]+"=1")
		}
	}
	if name := strings.Join(append([]string{"Usage:\n  tiepoint"}, command...), " "); !strings.Contains(current.run(t, args...), name) {
		t.Errorf("the command %v is gone", command)
	}
	for _, m := range helpCommand.FindAllStringSubmatch(helpCommands.FindString(help), -1) {
		count += acceptsFlags(t, released, current, append(command[:len(command):len(command)], m[1])...)
	}
	return count
}

// configurations returns flags for each preset and for each choice of each key,
// which between them bring out every key.
func configurations(t *testing.T, released program) (variants [][]string) {
	for name := range strings.SplitSeq(presetList.FindStringSubmatch(released.run(t, "config", "--help"))[1], ", ") {
		variants = append(variants, []string{"--preset", name})
	}
	file := filepath.Join(t.TempDir(), "file")
	needs := map[string]string{"describe.method=onnx": "describe.model=" + file, "pairs.method=file": "pairs.file=" + file}
	section := ""
	for _, m := range sectionOrChoices.FindAllStringSubmatch(released.run(t, "config"), -1) {
		if m[1] != "" {
			section = m[1]
			continue
		}
		for choice := range strings.SplitSeq(m[3], ", ") {
			assignment := fmt.Sprintf("%s.%s=%s", section, m[2], choice)
			flags := []string{"--set", assignment}
			if needed := needs[assignment]; needed != "" {
				flags = append(flags, "--set", needed)
			}
			variants = append(variants, flags)
		}
	}
	return append(variants, []string{"--set", "filter=[{method: dtm}]"}, []string{"--set", "filter=[{method: adalam}]"})
}

// lacks lists what want has and got has not. Lists are compared by their first items.
func lacks(path string, want, got any, same func(a, b any) bool) (faults []string) {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for key, value := range want {
			if field, ok := fields[key]; ok {
				faults = append(faults, lacks(path+"."+key, value, field, same)...)
			} else {
				faults = append(faults, path+"."+key+" is gone")
			}
		}
	case []any:
		if items, ok := got.([]any); !ok {
			faults = append(faults, path+" is no longer a list")
		} else if len(want) > 0 && len(items) > 0 {
			faults = lacks(path+"[0]", want[0], items[0], same)
		}
	default:
		if !same(want, got) {
			faults = append(faults, fmt.Sprintf("%s was %v and is %v", path, want, got))
		}
	}
	return faults
}

func sameType(a, b any) bool { return a == nil || reflect.TypeOf(a) == reflect.TypeOf(b) }

func TestLostFieldsAreFound(t *testing.T) {
	var want, got any
	dbtest.Must(t, json.Unmarshal([]byte(`{"kept": 1, "gone": null, "list": [{"retyped": 1}], "flattened": []}`), &want))
	dbtest.Must(t, json.Unmarshal([]byte(`{"kept": 2, "new": 1, "list": [{"retyped": "1"}], "flattened": 0}`), &got))
	if faults := lacks("", want, got, sameType); len(faults) != 3 {
		t.Errorf("got %q, want three", faults)
	}
}
