package export

import (
	"bufio"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
)

func (e *exporter) writeCOLMAP() error {
	features := filepath.Join(e.dir, "colmap", "features")
	for _, p := range e.photos {
		name := filepath.FromSlash(p.Name) + ".txt"
		if !filepath.IsLocal(name) {
			return fmt.Errorf("the photo name %q leads out of the folder, so it cannot name a feature file; use --format csv or npz", p.Name)
		}
		frames, err := e.keypoints(p)
		if err != nil {
			return err
		}
		err = writeFile(filepath.Join(features, name), func(w *bufio.Writer) error { return colmap.WriteFeatureText(w, frames) })
		if err != nil {
			return err
		}
	}
	e.Paths = append(e.Paths, features+string(filepath.Separator))
	return e.writeList(filepath.Join("colmap", "matches.txt"), func(w *bufio.Writer, p pair) error {
		matches, _, err := e.matches(p)
		for _, m := range matches {
			fmt.Fprintln(w, m.A, m.B)
		}
		fmt.Fprintln(w)
		return err
	})
}

func (e *exporter) writePairList() error {
	return e.writeList("pairs.txt", func(*bufio.Writer, pair) error { return nil })
}

// writeList writes the two names of each pair on a line, and then its body.
// There is no quoting, and COLMAP stops at the first name that it misreads, so
// pairs with such names are left out.
func (e *exporter) writeList(file string, body func(*bufio.Writer, pair) error) error {
	unlistable := func(name string) bool {
		return strings.ContainsAny(name, " \t\n\v\f\r") || strings.HasPrefix(name, "#")
	}
	omitted, example := 0, ""
	err := e.create(file, func(w *bufio.Writer) error {
		for _, p := range e.pairs {
			a, b := e.photos[p.a].Name, e.photos[p.b].Name
			if unlistable(a) || unlistable(b) {
				omitted++
				if example = a; !unlistable(a) {
					example = b
				}
				continue
			}
			fmt.Fprintln(w, a, b)
			if err := body(w, p); err != nil {
				return err
			}
		}
		return nil
	})
	if omitted > 0 {
		e.Warnings = append(e.Warnings, fmt.Sprintf(
			"%s lacks %d of %d pairs: the format cannot hold a name with a space or a leading #, such as %q; "+
				"rename the photos, or use the csv or npz files", file, omitted, len(e.pairs), example))
	}
	return err
}
