package pipeline

import (
	"encoding/json"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

const summaryVersion = 1

// Summary is what a run did. It is written as summary.json. After the last
// phase of a split job it covers all phases.
type Summary struct {
	// Version is that of the file's format.
	Version int         `json:"version"`
	Images  ImageCounts `json:"images"`
	Pairs   PairCounts  `json:"pairs"`
	// Videos lists those that were read. Their chosen frames count among the images.
	Videos []VideoSummary `json:"videos,omitempty"`
	// Seconds holds "wall", and the time in each stage summed over the workers.
	Seconds map[string]float64 `json:"seconds"`
	// Graph is nil unless that stage ran.
	Graph *GraphSummary `json:"graph,omitempty"`
	// Rescue is nil unless a pair needed a second try. After the phases gaps and rescue it covers their round or share.
	Rescue *RescueSummary `json:"rescue,omitempty"`
	// Verdict says whether the database will map. It is nil before the last phase.
	Verdict *Verdict `json:"verdict,omitempty"`
}

// ImageCounts says what became of the photos.
type ImageCounts struct {
	// Folder is the absolute path below which the database's names are found.
	// It is empty before the last phase.
	Folder    string `json:"folder,omitempty"`
	Extracted int    `json:"extracted"`
	// Reused counts the photos whose features an earlier run had found.
	Reused  int       `json:"reused"`
	Skipped []Skipped `json:"skipped"`
}

// Skipped is a file that is not in the database.
type Skipped struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// PairCounts says what became of the chosen pairs. Each is matched, screened or reused.
type PairCounts struct {
	// Matched counts the pairs that went through full matching in this run.
	Matched int `json:"matched"`
	// Screened counts the pairs left early because they showed no overlap.
	Screened int `json:"screened"`
	// Reused counts the pairs whose matches an earlier run had found.
	Reused int `json:"reused"`
	// Spared counts the candidates that were not needed, and so not chosen.
	Spared int `json:"spared"`
	// Verified counts the pairs in the database that have inliers.
	Verified int `json:"verified"`
}

// RescueSummary counts the second tries.
type RescueSummary struct {
	// Photos counts those that have a second kind of keypoints, and Pairs those that have a second try.
	Photos int `json:"photos"`
	Pairs  int `json:"pairs"`
	// Matched counts the second tries that were made in this run.
	Matched int `json:"matched"`
	// Verified counts those that have inliers in the database.
	Verified int `json:"verified"`
}

// Verdict is the outcome of checking a database.
type Verdict struct {
	WillMap bool `json:"will_map"`
	// Lines explain it to the user.
	Lines []string `json:"lines"`
	// MapperFlags are options that COLMAP's mapper needs for this database.
	MapperFlags []string `json:"mapper_flags"`
}

func (s *Summary) write(path string) error {
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(path, append(text, '\n'))
}
