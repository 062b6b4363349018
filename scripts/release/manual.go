package main

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// addManual adds the README, the licence and docs. Pages are copied to scratch,
// since links to the source would lead nowhere in the archive.
func (r *release) addManual(scratch string) error {
	var pages []string
	err := fs.WalkDir(os.DirFS(r.checkout), ".", func(name string, entry fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(name, "/")
		switch wanted := top == "." || top == "docs" || top == "README.md" || top == "LICENSE"; {
		case err != nil:
			return err
		case entry.IsDir() && !wanted:
			return fs.SkipDir
		case entry.Type().IsRegular() && wanted:
			r.files[name] = filepath.Join(r.checkout, name)
			if path.Ext(name) == ".md" {
				pages = append(pages, name)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, name := range pages {
		text, err := os.ReadFile(r.files[name])
		if err != nil {
			return err
		}
		r.files[name] = filepath.Join(scratch, strings.ReplaceAll(name, "/", "%"))
		if err := os.WriteFile(r.files[name], []byte(r.unlinkAbsent(name, string(text))), 0o666); err != nil {
			return err
		}
	}
	return nil
}

var relativeLink = regexp.MustCompile(`\[([^\[\]]*)\]\(([^):#]+)(?:#[^)]*)?\)`)

// unlinkAbsent turns each link to a file that the archive lacks into its path.
func (r *release) unlinkAbsent(page, text string) string {
	return relativeLink.ReplaceAllStringFunc(text, func(link string) string {
		parts := relativeLink.FindStringSubmatch(link)
		label, target := parts[1], path.Join(path.Dir(page), parts[2])
		switch {
		case r.files[target] != "":
			return link
		case strings.Trim(label, "`") == target:
			return label + " in the source"
		}
		return label + " (`" + target + "` in the source)"
	})
}
