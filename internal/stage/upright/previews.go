package upright

import "github.com/tiepoint-sfm/tiepoint/feature"

// A preview is the features of a small copy of a photo. The four of them cost
// about a third of the photo's own features.
const (
	PreviewSize      = 288 // pixels on the longer side
	PreviewKeypoints = 256
)

// Join makes one set of a photo's previews, which are turned clockwise by 0 to 3
// quarters. It takes a feature from each in rotation, so any prefix of it, as
// retrieval reads it, stays the same when the photo turns.
func Join(previews [4]*feature.Set) *feature.Set {
	joined := &feature.Set{Width: previews[0].Width, Height: previews[0].Height}
	joined.Descriptors.Dim = previews[0].Descriptors.Dim
	for i := range min(len(previews[0].Frames), len(previews[1].Frames), len(previews[2].Frames), len(previews[3].Frames)) {
		for _, set := range previews {
			appendFeature(joined, set, i)
		}
	}
	return joined
}

// preview undoes [Join].
func preview(joined *feature.Set, quarters int) *feature.Set {
	set := &feature.Set{Width: joined.Width, Height: joined.Height, Descriptors: feature.Descriptors{Dim: joined.Descriptors.Dim}}
	if quarters%2 == 1 {
		set.Width, set.Height = set.Height, set.Width
	}
	for i := quarters; i < len(joined.Frames); i += 4 {
		appendFeature(set, joined, i)
	}
	return set
}

func appendFeature(to, from *feature.Set, i int) {
	to.Frames, to.Descriptors.Data = append(to.Frames, from.Frames[i]), append(to.Descriptors.Data, from.Descriptors.Row(i)...)
}

// Turn returns a picture turned clockwise by a quarter, and the affine map from
// its pixels back to those of the original.
func Turn(image *feature.Image) (turned *feature.Image, back [6]float64) {
	turn := func(src []uint8, channels int) []uint8 {
		dst := make([]uint8, len(src))
		for y := range image.Height {
			for x := range image.Width {
				copy(dst[(x*image.Height+image.Height-1-y)*channels:][:channels], src[(y*image.Width+x)*channels:])
			}
		}
		return dst
	}
	turned = &feature.Image{Width: image.Height, Height: image.Width, Channels: image.Channels, Pix: turn(image.Pix, image.Channels)}
	if image.Mask != nil {
		turned.Mask = turn(image.Mask, 1)
	}
	return turned, [6]float64{0, 1, 0, -1, 0, float64(image.Height - 1)}
}
