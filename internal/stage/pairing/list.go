package pairing

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/tiepoint-sfm/tiepoint/internal/system/textfile"
)

const (
	maxListBytes = 1 << 30
	// maxLineBytes holds two of the longest paths that Linux allows.
	maxLineBytes = 8200
	blanks       = " \t\u00a0"
)

// ReadList reads a file of pairs in COLMAP's format: two of the names on each
// line. It drops repeated pairs and photos paired with themselves. Its errors
// name the file and the line.
func ReadList(file string, names []string) (Plan, error) {
	text, err := textfile.Read(file, maxListBytes)
	if err != nil {
		return Plan{}, err
	}
	pairs, err := parseList(text, names)
	if err != nil {
		return Plan{}, fmt.Errorf("%s: %w", file, err)
	}
	return Plan{pairs, fmt.Sprintf("Chose the pairs in %s, %d in all.", file, len(pairs))}, nil
}

func parseList(text string, names []string) ([]Pair, error) {
	known := newDirectory(names)
	var pairs []Pair
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		pair, err := known.parseLine(line)
		switch {
		case err == nil && pair.A != pair.B:
			pairs = append(pairs, pair)
		case err != nil && line[0] != '#': // a name may start with # too
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if len(pairs) == 0 {
		return nil, errors.New("it lists no pair: write the names of two photos on each line")
	}
	return distinct(pairs), nil
}

// directory finds photos by name.
type directory struct {
	names        []string
	exact, loose map[string]int32
}

// shared stands for a loose spelling that several photos have.
const shared = -1

func newDirectory(names []string) *directory {
	d := &directory{names, make(map[string]int32, len(names)), make(map[string]int32, len(names))}
	for i, name := range names {
		d.exact[name] = int32(i)
		key := loosely(name)
		if _, taken := d.loose[key]; taken {
			d.loose[key] = shared
		} else {
			d.loose[key] = int32(i)
		}
	}
	return d
}

// loosely evens out what differs between systems: separators, a leading "./",
// and accents, which macOS stores as characters of their own.
func loosely(name string) string {
	return norm.NFC.String(path.Clean(strings.ReplaceAll(name, `\`, "/")))
}

func unquoted(field string) string {
	for _, quotes := range [][2]string{{`"`, `"`}, {`'`, `'`}, {"“", "”"}} {
		if rest, opens := strings.CutPrefix(field, quotes[0]); opens {
			if inner, closes := strings.CutSuffix(rest, quotes[1]); closes {
				return inner
			}
		}
	}
	return field
}

func (d *directory) find(field string) (int32, bool) {
	for _, name := range [...]string{field, unquoted(field)} {
		if i, found := d.exact[name]; found {
			return i, true
		}
	}
	i, found := d.loose[loosely(unquoted(field))]
	return i, found && i != shared
}

// findBeforeComment also accepts a name that a blank and # follow.
func (d *directory) findBeforeComment(field string) (int32, bool) {
	if i, found := d.find(field); found {
		return i, true
	}
	for name, rest := range splits(field) {
		if rest[0] == '#' {
			if i, found := d.find(name); found {
				return i, true
			}
		}
	}
	return 0, false
}

// splits yields each way to cut a trimmed text in two at a run of blanks.
func splits(text string) func(yield func(left, right string) bool) {
	return func(yield func(left, right string) bool) {
		for rest := text; ; {
			at := strings.IndexAny(rest, blanks)
			if at < 0 {
				return
			}
			left := text[:len(text)-len(rest)+at]
			if rest = strings.TrimLeft(rest[at:], blanks); rest == "" || !yield(left, rest) {
				return
			}
		}
	}
}

// parseLine looks for the one cut that leaves a photo's name on either side.
func (d *directory) parseLine(line string) (Pair, error) {
	if len(line) > maxLineBytes {
		return Pair{}, fmt.Errorf("it is longer than %d bytes: write one pair on each line", maxLineBytes)
	}
	var readings []Pair
	for left, right := range splits(line) {
		if a, found := d.find(left); found {
			if b, found := d.findBeforeComment(right); found {
				readings = append(readings, newPair(a, b))
			}
		}
	}
	switch readings = distinct(readings); len(readings) {
	case 0:
		return Pair{}, lineError{d, line}
	case 1:
		return readings[0], nil
	}
	return Pair{}, fmt.Errorf("%s can be read as more than one pair: put each name in quotes", excerpt(line))
}

// lineError looks for the cause only when asked, which comments never are.
type lineError struct {
	known *directory
	line  string
}

func (e lineError) Error() string {
	d, line := e.known, e.line
	if _, found := d.findBeforeComment(line); found {
		return fmt.Sprintf("%s is one name: write two on each line", excerpt(line))
	}
	wrong := ""
	for left, right := range splits(line) {
		if _, found := d.find(left); found {
			for second, extra := range splits(right) {
				if _, found := d.find(second); found {
					return fmt.Sprintf("%s follows the two names: remove it, or start it with #", excerpt(extra))
				}
			}
			return d.unknown(right)
		}
		if _, found := d.findBeforeComment(right); found {
			return d.unknown(left)
		}
		if wrong == "" && (path.Ext(left) != "" || !strings.ContainsAny(right, blanks)) {
			wrong = left
		}
	}
	if wrong != "" {
		return d.unknown(wrong)
	}
	return fmt.Sprintf("%s is not a pair: write two names with a space between them", excerpt(line))
}

// unknown suggests a photo whose name differs only in folder, case, extension
// or a trailing comma.
func (d *directory) unknown(field string) string {
	stem := func(name string) string {
		base := strings.ToLower(path.Base(loosely(name)))
		return strings.TrimSuffix(base, path.Ext(base))
	}
	name := unquoted(field)
	if !utf8.ValidString(name) {
		return fmt.Sprintf("%s is not UTF-8, and no photo has that name: save the list as UTF-8", excerpt(name))
	}
	want := stem(name)
	for _, other := range d.names {
		if stem(other) == want {
			return fmt.Sprintf("no photo is named %s: did you mean %q?", excerpt(name), other)
		}
	}
	return fmt.Sprintf("no photo is named %s: give its path from the folder of photos", excerpt(name))
}

func excerpt(text string) string {
	const limit = 200
	if len(text) > limit {
		text = strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return fmt.Sprintf("%q", text)
}
