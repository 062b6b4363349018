package mapper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

const (
	// A perspective lens outside these fields of view, in degrees along the
	// longer side, is under 7 mm or over 1000 mm on full frame.
	narrowestView, widestView = 2, 140
	// focalDrift is the factor by which a stated focal length may be off. Tags
	// that are right come within 10%.
	focalDrift = 1.5
	// A trusted pair is the strongest between two parts of the set, and has these inliers.
	trustedInliers = 50
	// A pair contradicts the poses if most of its inliers are further than this
	// from their epipolar lines, as a share of the photo's longer side: 10 pixels in 2000.
	contradiction = 0.005
	// fewestPoints hold a photo's pose.
	fewestPoints = 10
)

// Doubt is a sign that a model is wrong.
type Doubt struct {
	// Cause and Remedy are whole sentences.
	Cause, Remedy string
	Photos        []string
}

func (d Doubt) String() string { return d.Cause + "\n  " + someOf(d.Photos) + "\n  " + d.Remedy }

// someOf names a few photos. Quotes keep a name from moving the terminal's cursor.
func someOf(names []string) string {
	const most = 4
	var shown []string
	for _, name := range names[:min(most, len(names))] {
		if quoted := strconv.Quote(name); quoted[1:len(quoted)-1] != name {
			name = quoted
		}
		shown = append(shown, name)
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}

// audit looks for what a right model would not have.
func (in *input) audit(ctx context.Context, model *sparse.Model, views []*view) ([]Doubt, error) {
	absurd := Doubt{Remedy: "Use the originals with their EXIF tags, or give camera.model and camera.params; " +
		"if one camera took all photos, say so with --set camera.grouping=single."}
	loose := Doubt{Remedy: "Add photos from viewpoints near them, or remove them."}
	for photo, v := range views {
		if v == nil {
			continue
		}
		if fault := in.lensFault(v.lens, in.images[photo].CameraID); fault != "" {
			absurd.Cause = cmp.Or(absurd.Cause, "A focal length is not to be believed: "+fault+".")
			absurd.Photos = append(absurd.Photos, v.Name)
		}
		if v.pointsSeen() < fewestPoints {
			loose.Cause = fmt.Sprintf("Photos see fewer than %d points, so nothing holds their poses.", fewestPoints)
			loose.Photos = append(loose.Photos, v.Name)
		}
	}
	floating := Doubt{
		Cause:  "Photos hang on the rest by single pairs, which give no distances, so their place and scale are a guess.",
		Remedy: "Add photos between them and the rest, so that three photos see each surface.",
	}
	// A rig holds its photos together without points.
	if !model.HasRig() {
		floating.Photos = hinged(views)
	}
	misplaced, err := in.contradictedPairs(ctx, views)
	return slices.DeleteFunc([]Doubt{absurd, misplaced, loose, floating}, func(d Doubt) bool { return d.Photos == nil }), err
}

func (v *view) pointsSeen() (count int) {
	for range v.points {
		count++
	}
	return count
}

func (in *input) lensFault(lens camera.Camera, id int) string {
	focal := lens.Focal()
	if !(focal > 0) {
		return "the mapper lost it"
	}
	degrees := 2 * math.Atan(float64(max(lens.Width, lens.Height))/(2*focal)) * 180 / math.Pi
	if stated, err := in.cameras[id].Projection(); err == nil && in.cameras[id].FocalKnown {
		if ratio := focal / stated.Focal(); ratio > focalDrift || ratio < 1/focalDrift {
			return fmt.Sprintf("the model has %.0f pixels, and the database %.0f", focal, stated.Focal())
		}
	} else if lens.Model.IsPerspective() && (degrees < narrowestView || degrees > widestView) {
		return fmt.Sprintf("%.0f pixels give a field of view of %.0f°", focal, degrees)
	}
	return ""
}

func (in *input) contradictedPairs(ctx context.Context, views []*view) (Doubt, error) {
	doubt := Doubt{Remedy: "Look at these photos in the model. Try the other --mapper, mask what moves between them, or add photos in between."}
	pairs := 0
	for _, branch := range in.graph.AtLeast(trustedInliers).SpanningForest() {
		a, b := views[branch.A], views[branch.B]
		if a == nil || b == nil {
			continue
		}
		inliers, err := in.graph.Inliers(branch.Edge)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return doubt, err
		}
		if contradicts(a, b, inliers) {
			pairs++
			doubt.Photos = append(doubt.Photos, a.Name, b.Name)
		}
	}
	slices.Sort(doubt.Photos)
	doubt.Photos = slices.Compact(doubt.Photos)
	doubt.Cause = fmt.Sprintf("The poses contradict %d of the strongest pairs, so a part of the model is misplaced.", pairs)
	return doubt, nil
}

// contradicts asks whether the rays of most inliers miss each other. It needs no
// stored geometry, so it holds for any lens.
func contradicts(a, b *view, inliers []feature.Match) bool {
	const samples = 64
	baseline := b.center.Add(a.center.Scale(-1)).Unit()
	limit := contradiction * float64(max(b.lens.Width, b.lens.Height)) / b.lens.Focal()
	misses, tried := 0, 0
	for i := 0; i < len(inliers); i += 1 + len(inliers)/samples {
		fromA, fromB := a.sight(0, inliers[i].A).direction, b.sight(0, inliers[i].B).direction
		// Rays meet in front of both cameras if b's lies on the great circle
		// that leads from a's away from the baseline.
		normal := baseline.Cross(fromA).Unit()
		meet := math.Abs(normal.Dot(fromB)) <= limit && fromA.Cross(fromB).Dot(normal) >= -limit
		if tried++; !meet && !(fromA.Angle(fromB) <= limit) {
			misses++
		}
	}
	return 2*misses > tried
}
