package project

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

const manualIndex = "docs/README.md"

var (
	fencedCode   = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode   = regexp.MustCompile("`[^`\n]*`")
	link         = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func prose(files fs.FS, page string) string {
	return fencedCode.ReplaceAllString(string(must(fs.ReadFile(files, page))), "")
}

// anchors names a page's headings as GitHub does.
func anchors(files fs.FS, page string) (names []string) {
	for _, m := range heading.FindAllStringSubmatch(prose(files, page), -1) {
		names = append(names, strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-"))
	}
	return names
}

// follow returns the files that a page links to, and the links that lead nowhere.
func follow(files fs.FS, page string) (targets, broken []string) {
	for _, m := range link.FindAllStringSubmatch(inlineCode.ReplaceAllString(prose(files, page), ""), -1) {
		if strings.Contains(m[1], "://") {
			continue
		}
		name, anchor, _ := strings.Cut(m[1], "#")
		target := page
		if name != "" {
			target = path.Join(path.Dir(page), name)
		}
		targets = append(targets, target)
		if _, err := fs.Stat(files, target); err != nil || anchor != "" && !slices.Contains(anchors(files, target), anchor) {
			broken = append(broken, m[1])
		}
	}
	return targets, broken
}

func TestManualsLinksResolve(t *testing.T) {
	files := os.DirFS(testenv.Root(t))
	indexed, _ := follow(files, manualIndex)
	for _, pattern := range []string{"README.md", "bench/*.md", "docs/*.md", "docs/*/*.md"} {
		for _, page := range must(fs.Glob(files, pattern)) {
			if _, broken := follow(files, page); broken != nil {
				t.Errorf("%s has broken links: %v", page, broken)
			}
			if strings.HasPrefix(page, "docs/") && page != manualIndex && !slices.Contains(indexed, page) {
				t.Errorf("%s is not listed in %s", page, manualIndex)
			}
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	_, broken := follow(fstest.MapFS{
		"a/one.md": {Data: []byte("# One\n[a](../two.md#its-code-here) [b](#one) [c](two.md) [d](../two.md#comment) `x[0](1)`")},
		"two.md":   {Data: []byte("## It's `code`, here\n```sh\n# comment\n```\n")},
	}, "a/one.md")
	if want := []string{"two.md", "../two.md#comment"}; !slices.Equal(broken, want) {
		t.Errorf("got %v, want %v", broken, want)
	}
}
