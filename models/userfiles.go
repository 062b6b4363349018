package models

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/models/internal/aliked"
)

var extractorSignature = signature{
	kind:    "extractor",
	inputs:  []port{floats("image", "1 3 H W"), {name: "max_keypoints", types: isInt64, shapes: []string{"", "1"}}, floats("min_score", "", "1")},
	outputs: []port{floats("keypoints", "1 K 2"), floats("descriptors", "1 K D"), floats("scores", "1 K")},
}

// OpenExtractorFile returns the extractor in an ONNX file, which must follow
// COLMAP's convention; see docs/reference/learned.md.
func OpenExtractorFile(ctx context.Context, path string, e ExtractorOptions, o Options) (*Extractor, error) {
	if err := e.check(); err != nil {
		return nil, err
	}
	extractor := &Extractor{owner: owner{name: path}, options: e}
	model, err := extractor.loadFile(ctx, extractorSignature, o)
	if err != nil {
		return nil, err
	}
	extractor.find = func(_ context.Context, image *feature.Image, count int) ([]aliked.Point, []float32, error) {
		e := e
		e.MaxKeypoints = count
		const multiple = 32
		width, height := (image.Width+multiple-1)/multiple*multiple, (image.Height+multiple-1)/multiple*multiple
		outputs, err := model.run(func(input ort.InputOutputInfo) (ort.Value, error) {
			switch input.Name {
			case "max_keypoints":
				return single(int64(e.MaxKeypoints), input)
			case "min_score":
				return single(float32(e.MinScore), input)
			}
			return ort.NewTensor(ort.NewShape(1, 3, int64(height), int64(width)), paddedPlanes(image, width, height))
		})
		if err != nil {
			return nil, nil, err
		}
		return e.choose(image, float32(width), float32(height), outputs[0], outputs[1], outputs[2])
	}
	return extractor, nil
}

func single[T ort.TensorData](v T, input ort.InputOutputInfo) (ort.Value, error) {
	if len(input.Dimensions) == 0 {
		return ort.NewScalar(v)
	}
	return ort.NewTensor(ort.NewShape(1), []T{v})
}

// paddedPlanes repeats the right and the bottom edge.
func paddedPlanes(image *feature.Image, width, height int) []float32 {
	planes := make([]float32, 3*height*width)
	for i := range 3 * height {
		row := planes[i*width:][:width]
		planeRow(row, image, i/height, min(i%height, image.Height-1))
		for x := image.Width; x < width; x++ {
			row[x] = row[x-1]
		}
	}
	return planes
}

// choose sorts a model's points and drops those in the padding or the mask.
// Their positions go from -1 to 1 over the padded size.
func (o ExtractorOptions) choose(image *feature.Image, width, height float32, positions, descriptors, scores []float32,
) (points []aliked.Point, rows []float32, err error) {
	if len(scores) == 0 {
		return nil, nil, nil
	}
	dim := len(descriptors) / len(scores)
	if len(positions) != 2*len(scores) || len(descriptors) != dim*len(scores) || dim < 1 || dim > maxOutputs {
		return nil, nil, fmt.Errorf("it gave %d scores, %d coordinates and %d values of descriptors; each keypoint needs 1, 2 and from 1 to %d",
			len(scores), len(positions), len(descriptors), maxOutputs)
	}
	if i := slices.IndexFunc(positions, func(v float32) bool { return v < -1.5 || v > 1.5 }); i >= 0 {
		return nil, nil, fmt.Errorf("it gave a keypoint the coordinate %g; they must go from -1 to 1, and not be pixels", positions[i])
	}
	order := make([]int, len(scores))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(scores[j], scores[i]) })
	for _, i := range order {
		p := aliked.Point{X: (positions[2*i] + 1) / 2 * (width - 1), Y: (positions[2*i+1] + 1) / 2 * (height - 1), Score: scores[i]}
		if len(points) < o.MaxKeypoints && p.Score > float32(o.MinScore) && allows(image, p.X, p.Y) {
			points, rows = append(points, p), append(rows, descriptors[i*dim:][:dim]...)
		}
	}
	return points, rows, nil
}

var matcherSignature = signature{
	kind: "matcher",
	inputs: []port{
		floats("kpts0", "1 N 2"), floats("kpts1", "1 M 2"), floats("desc0", "1 N D"), floats("desc1", "1 M D"),
		floats("image_size0", "1 2"), floats("image_size1", "1 2"),
		framePort("scales0", "N"), framePort("scales1", "M"), framePort("oris0", "N"), framePort("oris1", "M"),
	},
	outputs: []port{
		{name: "matches0", types: slices.Concat(isInt64, isFloat), shapes: []string{"N", "1 N"}},
		floats("mscores0", "N", "1 N"),
	},
}

func framePort(name, count string) port {
	return port{name: name, types: isFloat, shapes: []string{"1 " + count, "1 " + count + " 1"}, optional: true}
}

// OpenMatcherFile returns the matcher in an ONNX file, which must follow
// COLMAP's convention; see docs/reference/learned.md. It keeps the matches
// whose confidence is above minScore.
func OpenMatcherFile(ctx context.Context, path string, minScore float64, o Options) (*Matcher, error) {
	matcher := &Matcher{owner: owner{name: path}}
	model, err := matcher.loadFile(ctx, matcherSignature, o)
	if err != nil {
		return nil, err
	}
	matcher.match = func(_ context.Context, a, b *feature.Set) (matches []feature.Match, err error) {
		outputs, err := model.run(func(input ort.InputOutputInfo) (ort.Value, error) {
			if strings.HasSuffix(input.Name, "0") {
				return matcherInput(a, input)
			}
			return matcherInput(b, input)
		})
		if err != nil {
			return nil, err
		}
		partners, scores := outputs[0], outputs[1]
		if len(partners) != len(a.Frames) || len(scores) != len(a.Frames) {
			return nil, fmt.Errorf("it gave %d matches0 and %d mscores0 for %d keypoints; each needs one", len(partners), len(scores), len(a.Frames))
		}
		for i, j := range partners {
			if j != float32(int32(j)) || j < -1 || int(j) >= len(b.Frames) {
				return nil, fmt.Errorf("matches0 holds %g, which is neither -1 nor one of the %d keypoints", j, len(b.Frames))
			}
			if j >= 0 && scores[i] > float32(minScore) {
				matches = append(matches, feature.Match{A: int32(i), B: int32(j), Score: max(0, 1-scores[i])})
			}
		}
		return matches, nil
	}
	return matcher, nil
}

// siftRadius is half the side of SIFT's patch, in units of its scale.
const siftRadius = 7.5

func matcherInput(set *feature.Set, input ort.InputOutputInfo) (ort.Value, error) {
	count := int64(len(set.Frames))
	var values []float32
	switch name := input.Name[:len(input.Name)-1]; name {
	case "image_size":
		return ort.NewTensor(ort.NewShape(1, 2), []float32{float32(set.Width), float32(set.Height)})
	case "desc":
		dim := int64(set.Descriptors.Dim)
		if want := input.Dimensions[2]; want > 0 && want != dim {
			return nil, fmt.Errorf("it takes descriptors of %d values, and these have %d: use the features that it was trained on", want, dim)
		}
		return ort.NewTensor(ort.NewShape(1, count, dim), unitRows(set.Descriptors))
	case "kpts":
		for _, f := range set.Frames {
			values = append(values, f.X, f.Y)
		}
		return ort.NewTensor(ort.NewShape(1, count, 2), values)
	case "scales":
		for _, f := range set.Frames {
			values = append(values, float32(math.Sqrt(math.Abs(float64(f.A[0]*f.A[3]-f.A[1]*f.A[2])))/siftRadius))
		}
	case "oris":
		for _, f := range set.Frames {
			values = append(values, float32(math.Atan2(float64(f.A[2]), float64(f.A[0]))))
		}
	}
	return ort.NewTensor(ort.NewShape(1, count, 1)[:len(input.Dimensions)], values)
}
