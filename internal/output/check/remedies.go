package check

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

// origin is what decides which remedies can work on a database.
type origin struct {
	path string
	// ours is set if tiepoint wrote it. COLMAP can match it only if it has descriptors.
	ours, descriptors bool
	// unverified counts the pairs that could pass verification, but never had any.
	unverified int
}

func readOrigin(db *colmap.Reader) (origin, error) {
	descriptors, errDescriptors := db.HasDescriptors()
	unverified, errPairs := db.CountUnverified(readInliers)
	return origin{db.Path(), db.FormatVersion() > 0, descriptors, unverified}, cmp.Or(errDescriptors, errPairs)
}

// how gives, in brackets, the option of the program that made the database.
func (o origin) how(inTiepoint, inCOLMAP string) string {
	switch {
	case o.ours:
		return " (" + inTiepoint + ")"
	case o.descriptors:
		return " (" + inCOLMAP + ")"
	}
	return ""
}

// Without this flag a COLMAP built without CUDA needs a display.
const (
	gpuFlag     = "--SiftMatching.use_gpu"
	gpuFlagNote = " From COLMAP 3.13 on, the last flag is --FeatureMatching.use_gpu."
)

func (r *Report) addWithCommands(severity Severity, code, cause, remedy string, commands ...[]string) {
	r.add(severity, code, nil, cause, remedy)
	finding := &r.Findings[len(r.Findings)-1]
	for _, words := range commands {
		finding.Commands = append(finding.Commands, shell.Join(words...))
	}
}

func (r *Report) explainUnmatched() {
	const code, cause = "not_matched", "No pair of photos has been matched."
	switch {
	case r.origin.ours:
		r.add(Error, code, nil, cause, "Run tiepoint again with --set pairs.method=auto; it reuses the keypoints.")
	case r.origin.descriptors:
		r.addWithCommands(Error, code, cause, "Run a matcher."+gpuFlagNote,
			[]string{"colmap", "exhaustive_matcher", "--database_path", r.origin.path, gpuFlag, "0"})
	default:
		r.add(Error, code, nil, cause, "It holds no descriptors, so COLMAP cannot match it: import matches from the program that made its keypoints.")
	}
}

func (r *Report) explainUnverified() {
	const code, again = "not_verified", "Run tiepoint again with --set geometry.method=auto; it reuses the matches."
	cause := fmt.Sprintf("The matches of %s have not been verified, and the mapper reads only verified ones.", count(r.origin.unverified, "pair"))
	unlistable := slices.ContainsFunc(r.Photos, func(p Photo) bool {
		return strings.ContainsAny(p.Name, " \t\n\v\f\r") || strings.HasPrefix(p.Name, "#")
	})
	switch {
	case unlistable && r.origin.ours:
		r.add(r.loss(), code, nil, cause, again)
	case unlistable:
		r.add(r.loss(), code, nil, cause, "COLMAP's lists of pairs cannot hold these photos' names, so verify the matches with the program that made them.")
	default:
		remedy := "Have COLMAP verify them."
		if r.origin.ours {
			remedy = again + " Or have COLMAP verify them."
		}
		folder := filepath.Join(filepath.Dir(r.origin.path), "export")
		r.addWithCommands(r.loss(), code, cause, remedy+gpuFlagNote,
			[]string{"tiepoint", "export", r.origin.path, "--format", "pairs", "--raw", "-o", folder},
			[]string{"colmap", "matches_importer", "--database_path", r.origin.path,
				"--match_list_path", filepath.Join(folder, "pairs.txt"), "--match_type", "pairs", gpuFlag, "0"})
	}
}
