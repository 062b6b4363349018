package pairing

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

var listed = []string{"a.jpg", "b.jpg", "day 1/c d.jpg", "#7.jpg", "cafe\u0301.jpg", "x", "x y", "y z", "z", "it's #2.jpg"}

func TestReadList(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("a.jpg b.jpg\r\n")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string][]Pair{
		"a.jpg b.jpg":                             {{0, 1}},
		"\ufeffb.jpg\t a.jpg \r\n\r\n":            {{0, 1}},
		utf16:                                     {{0, 1}},
		"a.jpg b.jpg\rb.jpg a.jpg\ra.jpg a.jpg":   {{0, 1}},
		"# x z\n#a.jpg z\n a.jpg b.jpg # one # 2": {{0, 1}},
		"day 1/c d.jpg a.jpg":                     {{0, 2}},
		`.\b.jpg "day 1\c d.jpg"`:                 {{1, 2}},
		"'b.jpg' “./a.jpg”":                       {{0, 1}},
		"#7.jpg caf\u00e9.jpg\nb.jpg #7.jpg":      {{1, 3}, {3, 4}},
		`"x y" z`:                                 {{6, 8}},
		"a.jpg it's #2.jpg # why":                 {{0, 9}},
	} {
		file := filepath.Join(t.TempDir(), "pairs.txt")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if plan, err := ReadList(file, listed); err != nil || !slices.Equal(plan.Pairs, want) {
			t.Errorf("%q: got %v, %v; want %v", text, plan.Pairs, err, want)
		}
	}
}

func TestListErrorsGiveLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing\n\n":                     "it lists no pair",
		"a.jpg b.jpg\n\nday 1/c d.jpg":      `line 3: "day 1/c d.jpg" is one name`,
		"a.jpg q r.jpg":                     `line 1: no photo is named "q r.jpg": give`,
		"c d.jpg a.jpg":                     `no photo is named "c d.jpg": did you mean "day 1/c d.jpg"?`,
		"/home/A.JPG /home/B.JPG":           `no photo is named "/home/A.JPG": did you mean "a.jpg"?`,
		"a.jpg, b.jpg":                      `no photo is named "a.jpg,": did you mean "a.jpg"?`,
		"a.jpg b.jpg 0.93":                  `"0.93" follows the two names`,
		"a.jpg,b.jpg":                       "is not a pair",
		"a.jpg caf\xe9.jpg":                 "save the list as UTF-8",
		"x y z":                             "more than one pair",
		strings.Repeat("a.jpg b.jpg ", 999): "write one pair on each line",
	} {
		if _, err := parseList(text, listed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParseList(f *testing.F) {
	for _, seed := range []string{"a.jpg b.jpg\n#7.jpg z", `"x y" 'z' # c`, "x y z", "\" \u00a0", `day 1\c d.jpg	x`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		pairs, err := parseList(text, listed)
		if err != nil {
			if message := err.Error(); strings.Contains(message, "\n") || len(message) > 2000 {
				t.Fatalf("the error is not one short line: %q", message)
			}
			return
		}
		var again strings.Builder
		for _, p := range pairs {
			again.WriteString(`"` + listed[p.A] + `" "` + listed[p.B] + "\"\n")
		}
		if reread, err := parseList(again.String(), listed); err != nil || !slices.Equal(reread, pairs) {
			t.Fatalf("%v was written and read back as %v, %v", pairs, reread, err)
		}
	})
}
