package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func TestCheckAndExportCommands(t *testing.T) {
	good := new(dbtest.Content).Add("", synth.Orbit(1, 4, 640, 480))
	database := good.Write(t)
	split := good.Add("other/", synth.Orbit(2, 4, 640, 480)).Write(t)
	panorama := new(dbtest.Content).Add("", synth.Panorama(1, 4, 640, 480)).Write(t)
	out, notes := filepath.Dir(database), filepath.Join(t.TempDir(), "notes.txt")
	dbtest.Must(t, os.WriteFile(notes, []byte("not a database at all"), 0o666))
	for _, c := range []struct {
		args           []string
		exit           int
		stdout, stderr string
	}{
		{[]string{"check", out, "--strict"}, exitDone, "all 4 photos", ""},
		{[]string{"check", split}, exitDone, "2 separate models", ""},
		{[]string{"check", split, "--strict"}, exitFailed, "other/", ""},
		{[]string{"check", panorama}, exitFailed, "panorama", ""},
		{[]string{"check", panorama, "--json"}, exitFailed, `"will_map": false`, ""},
		{[]string{"check", notes}, exitFailed, "", "not a COLMAP database"},
		{[]string{"check"}, exitUsage, "", "Usage"},
		{[]string{"export", out}, exitDone, filepath.Join(out, "export", "npz", "matches.npz"), ""},
		{[]string{"export", out, "--format", "hdf5"}, exitUsage, "", "colmap, pairs, csv, npz"},
		{[]string{"export", t.TempDir()}, exitFailed, "", "database.db"},
	} {
		var stdout, stderr bytes.Buffer
		exit := execute(t.Context(), c.args, &stdout, &stderr)
		if exit != c.exit || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%v: exit %d\n%s%s", c.args, exit, &stdout, &stderr)
		}
		if c.args[len(c.args)-1] == "--json" && !json.Valid(stdout.Bytes()) {
			t.Errorf("%v: not JSON", c.args)
		}
	}
}
