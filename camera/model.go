package camera

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Model is a lens model. It has COLMAP's number, name and parameters.
type Model int

// The models up to ThinPrismFisheye are those of COLMAP 3.8. The others need
// 3.11 (RadTanThinPrismFisheye), 4.0, or 4.1 (EUCM and Equirectangular).
const (
	SimplePinhole Model = iota
	Pinhole
	SimpleRadial
	Radial
	OpenCV
	OpenCVFisheye
	FullOpenCV
	FOV
	SimpleRadialFisheye
	RadialFisheye
	ThinPrismFisheye
	RadTanThinPrismFisheye
	SimpleDivision
	Division
	SimpleFisheye
	Fisheye
	EUCM
	Equirectangular
)

// MaxParams is the most parameters that a model has.
const MaxParams = 16

type modelSpec struct {
	name   string
	params []string
	// focals counts the focal lengths, which come first. The principal point
	// follows, and then the distortion.
	focals  int
	fisheye bool
}

func spec(name, params string) modelSpec {
	names := strings.Fields(params)
	return modelSpec{name, names, max(0, slices.Index(names, "cx")), strings.HasSuffix(name, "FISHEYE")}
}

var specs = [...]modelSpec{
	SimplePinhole:          spec("SIMPLE_PINHOLE", "f cx cy"),
	Pinhole:                spec("PINHOLE", "fx fy cx cy"),
	SimpleRadial:           spec("SIMPLE_RADIAL", "f cx cy k"),
	Radial:                 spec("RADIAL", "f cx cy k1 k2"),
	OpenCV:                 spec("OPENCV", "fx fy cx cy k1 k2 p1 p2"),
	OpenCVFisheye:          spec("OPENCV_FISHEYE", "fx fy cx cy k1 k2 k3 k4"),
	FullOpenCV:             spec("FULL_OPENCV", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6"),
	FOV:                    spec("FOV", "fx fy cx cy omega"),
	SimpleRadialFisheye:    spec("SIMPLE_RADIAL_FISHEYE", "f cx cy k"),
	RadialFisheye:          spec("RADIAL_FISHEYE", "f cx cy k1 k2"),
	ThinPrismFisheye:       spec("THIN_PRISM_FISHEYE", "fx fy cx cy k1 k2 p1 p2 k3 k4 sx1 sy1"),
	RadTanThinPrismFisheye: spec("RAD_TAN_THIN_PRISM_FISHEYE", "fx fy cx cy k0 k1 k2 k3 k4 k5 p0 p1 s0 s1 s2 s3"),
	SimpleDivision:         spec("SIMPLE_DIVISION", "f cx cy k"),
	Division:               spec("DIVISION", "fx fy cx cy k"),
	SimpleFisheye:          spec("SIMPLE_FISHEYE", "f cx cy"),
	Fisheye:                spec("FISHEYE", "fx fy cx cy"),
	EUCM:                   spec("EUCM", "fx fy cx cy alpha beta"),
	Equirectangular:        spec("EQUIRECTANGULAR", "w h"),
}

// ModelNames lists every model, by number.
func ModelNames() []string {
	names := make([]string, len(specs))
	for i, s := range specs {
		names[i] = s.name
	}
	return names
}

// ParseModel finds a model by COLMAP's name for it, in either case.
func ParseModel(name string) (Model, error) {
	names := ModelNames()
	i := slices.Index(names, strings.ToUpper(name))
	if i < 0 {
		return 0, fmt.Errorf("%q is not a camera model of COLMAP: use one of %s", name, strings.Join(names, ", "))
	}
	return Model(i), nil
}

func (m Model) known() bool { return m >= 0 && int(m) < len(specs) }

func (m Model) String() string {
	if !m.known() {
		return fmt.Sprintf("model %d", int(m))
	}
	return specs[m].name
}

// IsFisheye reports whether the model is one for lenses that may see 180°.
func (m Model) IsFisheye() bool { return m.known() && specs[m].fisheye || m == EUCM }

// IsPerspective reports whether the model is a pinhole, with or without
// distortion: neither a fisheye nor a sphere.
func (m Model) IsPerspective() bool { return !m.IsFisheye() && m != Equirectangular }

// ParamNames names the model's parameters in order, or none if it is unknown.
func (m Model) ParamNames() []string {
	if !m.known() {
		return nil
	}
	return slices.Clone(specs[m].params)
}

// CheckParams reports why params cannot describe a camera of this model.
func (m Model) CheckParams(params []float64) error {
	if !m.known() {
		return fmt.Errorf("camera %v is unknown: use one of %s", m, strings.Join(ModelNames(), ", "))
	}
	names := specs[m].params
	if len(params) != len(names) {
		return fmt.Errorf("%v takes %d parameters (%s), not %d", m, len(names), strings.Join(names, ", "), len(params))
	}
	for i, name := range names {
		switch v := params[i]; {
		case math.IsNaN(v) || math.IsInf(v, 0):
			return fmt.Errorf("parameter %s of %v is %g: give a finite number", name, m, v)
		case i < specs[m].focals && v <= 0:
			return fmt.Errorf("parameter %s of %v is %g: give the focal length in pixels", name, m, v)
		case m == Equirectangular && v <= 0:
			return fmt.Errorf("parameter %s of %v is %g: give the photo's size in pixels", name, m, v)
		}
	}
	return nil
}
