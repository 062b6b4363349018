package export

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// text is a user's string in a table.
type text string

// String keeps spreadsheets from running it as a formula. A leading apostrophe
// is doubled too, so that removing one always gives the text back.
func (t text) String() string {
	if strings.IndexAny(string(t), "=+-@' \t\r\n") == 0 {
		return "'" + string(t)
	}
	return string(t)
}

// addRow writes one row of a table.
type addRow func(fields ...any)

func (e *exporter) writeCSV() error {
	for _, table := range []struct {
		name, header string
		fill         func(addRow) error
	}{
		{"photos.csv", "photo,width,height,camera,focal,latitude,longitude,altitude,keypoints", e.photoRows},
		{"keypoints.csv", "photo,index,x,y,a11,a12,a21,a22", e.keypointRows},
		{"pairs.csv", "photo1,photo2,matches,inliers,geometry", e.pairRows},
		{"matches.csv", "photo1,photo2,index1,index2,x1,y1,x2,y2", e.matchRows},
	} {
		err := e.create(filepath.Join("csv", table.name), func(w *bufio.Writer) error {
			fmt.Fprintln(w, table.header)
			out := csv.NewWriter(w)
			var record []string
			err := table.fill(func(fields ...any) {
				record = record[:0]
				for _, field := range fields {
					record = append(record, fmt.Sprint(field))
				}
				_ = out.Write(record) // Error reports it.
			})
			out.Flush()
			return cmp.Or(err, out.Error())
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *exporter) photoRows(add addRow) error {
	for _, p := range e.photos {
		var focal, latitude, longitude, altitude any = "", "", "", ""
		if f := p.camera.Intrinsics().Focal; p.camera.FocalKnown && f > 0 {
			focal = f
		}
		if p.GPS != nil {
			latitude, longitude, altitude = p.GPS.Latitude, p.GPS.Longitude, p.GPS.Altitude
		}
		add(text(p.Name), p.camera.Width, p.camera.Height, p.CameraID, focal, latitude, longitude, altitude, p.Keypoints)
	}
	return nil
}

func (e *exporter) keypointRows(add addRow) error {
	for _, p := range e.photos {
		frames, err := e.keypoints(p)
		if err != nil {
			return err
		}
		for i, f := range frames {
			add(text(p.Name), i, f.X, f.Y, f.A[0], f.A[1], f.A[2], f.A[3])
		}
	}
	return nil
}

func (e *exporter) pairRows(add addRow) error {
	for _, p := range e.pairs {
		add(text(e.photos[p.a].Name), text(e.photos[p.b].Name), p.Matches, p.Inliers, p.Config)
	}
	return nil
}

func (e *exporter) matchRows(add addRow) error {
	var first []feature.Frame
	for i, p := range e.pairs {
		a, b := e.photos[p.a], e.photos[p.b]
		var errFirst error
		if i == 0 || e.pairs[i-1].a != p.a {
			first, errFirst = e.keypoints(a)
		}
		second, errSecond := e.keypoints(b)
		matches, _, err := e.matches(p)
		if err := cmp.Or(errFirst, errSecond, err); err != nil {
			return err
		}
		for _, m := range matches {
			add(text(a.Name), text(b.Name), m.A, m.B, first[m.A].X, first[m.A].Y, second[m.B].X, second[m.B].Y)
		}
	}
	return nil
}
