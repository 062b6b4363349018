// Package report writes the result of a run as one HTML file that opens
// offline. Its size is bounded: the more photos, the smaller their thumbnails
// and the fewer of their points are drawn.
package report

import (
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// Input is what a database does not tell of its run.
type Input struct {
	// Folder is the folder of photos, as the user knows it.
	Folder string
	// Config is the run's. It may be nil.
	Config  *configs.Config
	Skipped []Skipped
	// Seconds has an entry for each stage, and "wall" for the whole run.
	Seconds map[string]float64
	// Verdict is nil to have the database checked here.
	Verdict *check.Report
	// Next is the command that maps the database. It may be empty.
	Next string
	// Thumbnail returns what NewThumbnail made of a photo. If it is nil or
	// fails, the photo's points are drawn on a plain ground.
	Thumbnail func(name string) (Thumbnail, error)
}

// Skipped is a file that the run left out.
type Skipped struct{ Name, Reason string }

//go:embed assets
var assets embed.FS

// Write replaces the file at path with the report.
func Write(ctx context.Context, path string, db *colmap.Reader, in Input) error {
	return atomicfile.Write(path, func(w io.Writer) error { return write(ctx, w, db, in, pageBudget) })
}

func write(ctx context.Context, w io.Writer, db *colmap.Reader, in Input, limits budget) error {
	g, err := readGraph(ctx, db, limits.pairs)
	if err != nil {
		return err
	}
	if in.Verdict == nil {
		if in.Verdict, err = check.Database(ctx, db); err != nil {
			return err
		}
	}
	p := &packer{graph: g, db: db, budget: limits, thumbnail: in.Thumbnail}
	if err := p.sampleMatches(ctx); err != nil {
		return err
	}
	script := asset("data.js") + asset("viewer.js") + asset("charts.js") + asset("model.js") + asset("gallery.js")
	digest := sha256.Sum256([]byte(script))
	view := newPage(g, in)
	cameras, err := db.Cameras()
	if err != nil {
		return err
	}
	if view.Model, err = (&modelPart{Cameras: listCameras(cameras, g.photos, nil)}).render(); err != nil {
		return err
	}
	view.Style, view.ScriptDigest = template.CSS(asset("report.css")), base64.StdEncoding.EncodeToString(digest[:])
	if err := template.Must(template.New("").Parse(asset("report.html"))).Execute(w, view); err != nil {
		return err
	}

	if _, err := io.WriteString(w, `<script type="text/plain" id="photo-data">`); err != nil {
		return err
	}
	if err := p.writePhotos(ctx, w, mainGroup(in.Verdict)); err != nil {
		return err
	}
	if err := cmp.Or(writeData(w, "pair-data", p.pairBytes()), writeData(w, "match-data", p.points)); err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "</script>\n<script>%s</script>\n", script)
	return err
}

// writeData closes the open element, and leaves another open with the data in base 64.
func writeData(w io.Writer, id string, data []byte) error {
	_, opening := fmt.Fprintf(w, "</script>\n<script type=\"text/plain\" id=%q>", id)
	encoder := base64.NewEncoder(base64.StdEncoding, w)
	_, writing := encoder.Write(data)
	return cmp.Or(opening, writing, encoder.Close())
}

// mainGroup follows the verdict, which asks more of a connection than one verified pair.
func mainGroup(verdict *check.Report) []string {
	if len(verdict.Groups) == 0 {
		return nil
	}
	return verdict.Groups[0].Photos
}

// asset returns an embedded file. Browsers turn CRLF into LF before they check
// a script's digest, so a checkout with Windows line ends needs the same.
func asset(name string) string {
	data, err := assets.ReadFile("assets/" + name)
	if err != nil {
		panic(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}
