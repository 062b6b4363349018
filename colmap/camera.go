package colmap

import (
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Model is COLMAP's number for a camera model.
type Model int

// SimpleRadial is COLMAP's default model. [ParseModel] gives the others.
const SimpleRadial Model = 2

// ModelNames lists, by number, the models that every COLMAP since 3.8 knows.
// A [Writer] also accepts the newer ones of [camera.ModelNames].
func ModelNames() []string { return camera.ModelNames()[:camera.ThinPrismFisheye+1] }

// ParseModel finds a model by COLMAP's name for it, in either case.
func ParseModel(name string) (Model, error) {
	model, err := camera.ParseModel(name)
	return Model(model), err
}

// Portable reports whether every COLMAP since 3.8 knows the model.
func (m Model) Portable() bool { return m >= 0 && camera.Model(m) <= camera.ThinPrismFisheye }

func (m Model) String() string { return camera.Model(m).String() }

// ParamNames names the model's parameters in order. It returns nil for a model
// that is newer than COLMAP 4.1.
func (m Model) ParamNames() []string { return camera.Model(m).ParamNames() }

// CheckParams reports why params cannot describe a camera of this model.
func (m Model) CheckParams(params []float64) error { return camera.Model(m).CheckParams(params) }

// Camera is a set of intrinsics that images may share.
type Camera struct {
	ID    int
	Model Model
	// Width and Height count stored pixels, whatever the EXIF orientation.
	Width, Height int
	// Params follow [Model.ParamNames]. As in COLMAP, the middle of the image
	// is (Width/2, Height/2).
	Params []float64
	// FocalKnown tells the mapper that the focal length is more than a guess.
	FocalKnown bool
}

// NewCamera returns a centred camera without distortion. A focal length of 0
// stands for unknown, and gives COLMAP's guess of 1.2 times the longer side.
func NewCamera(model Model, width, height int, focal float64) Camera {
	known := focal > 0 || camera.Model(model) == camera.Equirectangular
	if !known {
		focal = 1.2 * float64(max(width, height))
	}
	return FromCamera(camera.New(camera.Model(model), width, height, focal), known)
}

// FromCamera returns the database's record of a camera.
func FromCamera(c camera.Camera, focalKnown bool) Camera {
	c = c.Shifted(halfPixel, halfPixel)
	return Camera{
		Model: Model(c.Model), Width: c.Width, Height: c.Height,
		Params: slices.Clone(c.Params[:len(c.Model.ParamNames())]), FocalKnown: focalKnown,
	}
}

// Projection returns the camera that maps pixels to rays, with (0, 0) at the
// centre of the first pixel, even if the focal length is a guess. It fails if
// the model is unknown or the parameters do not fit it.
func (c Camera) Projection() (camera.Camera, error) {
	if err := c.Model.CheckParams(c.Params); err != nil {
		return camera.Camera{}, err
	}
	out := camera.Camera{Model: camera.Model(c.Model), Width: c.Width, Height: c.Height}
	copy(out.Params[:], c.Params)
	return out.Shifted(-halfPixel, -halfPixel), nil
}

// Intrinsics returns the pinhole part of [Camera.Projection], or zero if that fails.
func (c Camera) Intrinsics() feature.Intrinsics {
	projection, _ := c.Projection()
	return projection.Intrinsics()
}
