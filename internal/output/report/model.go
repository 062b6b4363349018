package report

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/align"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// The part of a page that depends on the model lies between these. Users' text
// is escaped, and so cannot hold them. Their number is the page's format.
const modelBegin, modelEnd = "<!-- model 2 -->", "<!-- end of model -->"

const mostLeftOut = 200

// ErrNoPage reports that a report is missing, or of a release whose page cannot show a model.
var ErrNoPage = errors.New("there is no report that can show a model")

// Models is what the mapper made of the database.
type Models struct {
	// Folders holds the largest model first, which is the one shown.
	Folders  []string
	Warnings []string
}

// A modelPart is what the template "model" shows. Without a model it has only cameras.
type modelPart struct {
	Cameras cameraTable

	Folder, Headline    string
	Totals              []figure
	Alignment, Warnings []string
	LeftOut             []leftOut
	MoreLeftOut         int
	Data                *modelData
}

type leftOut struct {
	photoLink
	Reason string
}

// AddModels rewrites the report at path, which [Write] made of the same database,
// to show a model in place of any earlier one. It reads no photo.
func AddModels(ctx context.Context, path string, db *colmap.Reader, models Models) error {
	page, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	before, rest, _ := bytes.Cut(page, []byte(modelBegin))
	_, after, found := bytes.Cut(rest, []byte(modelEnd))
	switch {
	case !found && len(page) > 0 && !bytes.Contains(page, []byte(`content="tiepoint report`)):
		return fmt.Errorf("tiepoint did not write %s: move it away, and map again", path)
	case !found:
		return ErrNoPage
	}
	part, err := readModels(ctx, db, models)
	if err != nil {
		return err
	}
	text, err := part.render()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.Copy(w, io.MultiReader(bytes.NewReader(before), bytes.NewBufferString(string(text)), bytes.NewReader(after)))
		return err
	})
}

func (p *modelPart) render() (template.HTML, error) {
	var text bytes.Buffer
	err := template.Must(template.New("").Parse(asset("model.html"))).Execute(&text, p)
	return template.HTML(modelBegin + text.String() + modelEnd), err
}

func readModels(ctx context.Context, db *colmap.Reader, models Models) (*modelPart, error) {
	photos, errPhotos := readPhotos(db)
	cameras, errCameras := db.Cameras()
	model, errModel := sparse.Read(models.Folders[0])
	if err := cmp.Or(errPhotos, errCameras, errModel); err != nil {
		return nil, err
	}
	p := &modelPart{
		Cameras: listCameras(cameras, photos, model), Folder: models.Folders[0], Warnings: models.Warnings,
		Headline: fmt.Sprintf("%s of %s photos", thousands(len(model.Images)), thousands(len(photos))),
		Totals: []figure{
			{Name: "Points", Value: thousands(len(model.Points))},
			{Name: "Reprojection error", Value: fmt.Sprintf("%.2f px", model.MeanError())},
			{Name: "Mean track length", Value: fmt.Sprintf("%.1f", model.MeanTrackLength())},
			{Name: "Models", Value: thousands(len(models.Folders))},
		},
		Data: packModel(model, photos, pageBudget.points),
	}
	if alignment, err := align.Read(models.Folders[0]); err == nil {
		p.Alignment, p.Data.Metric = alignment.Lines(), alignment.System == align.ENU
	}
	reasons, err := explainLeftOut(ctx, db, photos, model, models.Folders[1:])
	for i, reason := range reasons {
		if reason == "" {
			continue
		}
		if !slices.Contains(p.Data.Reasons, reason) {
			p.Data.Reasons = append(p.Data.Reasons, reason)
		}
		p.Data.LeftOut = append(p.Data.LeftOut, [2]int{i, slices.Index(p.Data.Reasons, reason)})
		if len(p.LeftOut) < mostLeftOut {
			p.LeftOut = append(p.LeftOut, leftOut{photoLink{photos[i].Name, i}, reason})
		}
	}
	p.MoreLeftOut = len(p.Data.LeftOut) - len(p.LeftOut)
	return p, err
}

// explainLeftOut gives a reason for each photo that the model lacks, and "" for the others.
func explainLeftOut(ctx context.Context, db *colmap.Reader, photos []colmap.Image, model *sparse.Model, others []string) ([]string, error) {
	// registerInliers is the number of 2-D to 3-D matches that the mapper needs.
	const registerInliers, fewKeypoints = 30, 100
	if len(model.Images) == len(photos) {
		return nil, nil
	}
	elsewhere := map[int]string{}
	for _, folder := range slices.Backward(others) {
		other, err := sparse.Read(folder)
		if err != nil {
			return nil, err
		}
		for _, image := range other.Images {
			elsewhere[image.ID] = filepath.Base(folder)
		}
	}
	// The inliers of each photo's best pair, and of its best with a photo of the model.
	best, bestInModel := map[int]int{}, map[int]int{}
	for pair, err := range db.Pairs() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		for _, ends := range [][2]int{{pair.A, pair.B}, {pair.B, pair.A}} {
			best[ends[0]] = max(best[ends[0]], pair.Inliers)
			if model.Image(ends[1]) != nil {
				bestInModel[ends[0]] = max(bestInModel[ends[0]], pair.Inliers)
			}
		}
	}
	reasons := make([]string, len(photos))
	for i, photo := range photos {
		switch id := photo.ID; {
		case model.Image(id) != nil:
		case elsewhere[id] != "":
			reasons[i] = fmt.Sprintf("It is in model %s, which could not be joined to this one. Add photos in between.", elsewhere[id])
		case photo.Keypoints < fewKeypoints:
			reasons[i] = fmt.Sprintf("It has only %d keypoints. Look for blur, darkness or too large a mask.", photo.Keypoints)
		case best[id] < minInliers:
			reasons[i] = "It has no verified pair with any photo. Add photos in between, if it shows this scene."
		case bestInModel[id] < minInliers:
			reasons[i] = "It matches only photos that were left out too. Add photos between them and the model."
		case bestInModel[id] < registerInliers:
			reasons[i] = fmt.Sprintf("Its best pair with the model has %d inliers, and the mapper needs %d. Add photos in between.", bestInModel[id], registerInliers)
		default:
			reasons[i] = "It matches the model, but no pose fits enough of the points. The matches may be wrong, or show what only one other photo does."
		}
	}
	return reasons, nil
}
