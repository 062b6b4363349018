package lens

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// projection is one family that reaches from the pinhole to every fisheye. A ray
// at the angle θ lands focal·tan(√shape·θ)/√shape from the centre: shape is 1
// for a pinhole, 1/4 for the stereographic projection, 0 for the equidistant
// and about -1/8 for the equisolid. Unlike a polynomial it inverts in closed form.
type projection struct{ focal, shape, cx, cy float64 }

func (p projection) radius(angle float64) float64 {
	switch root := math.Sqrt(math.Abs(p.shape)); {
	case p.shape > 0:
		return p.focal * math.Tan(root*angle) / root
	case p.shape < 0:
		return p.focal * math.Tanh(root*angle) / root
	}
	return p.focal * angle
}

func (p projection) angle(radius float64) float64 {
	switch root, r := math.Sqrt(math.Abs(p.shape)), radius/p.focal; {
	case p.shape > 0:
		return math.Atan(root*r) / root
	case p.shape < 0:
		return math.Atanh(min(root*r, 0.999)) / root
	default:
		return r
	}
}

func (p projection) ray(x, y float64) bearing.Ray {
	x, y = x-p.cx+1e-9, y-p.cy // The very centre has no direction.
	radius := math.Sqrt(x*x + y*y)
	x, y = x/radius, y/radius
	sin, cos := math.Sincos(p.angle(radius))
	outwards := p.focal / max(p.focal*p.focal+p.shape*radius*radius, 1e-3*p.focal*p.focal)
	return bearing.Ray{
		Direction: mat3.Vector{sin * x, sin * y, cos},
		Steps:     [2]mat3.Vector{{outwards * cos * x, outwards * cos * y, -outwards * sin}, {-y * sin / radius, x * sin / radius, 0}},
	}
}

// camera returns the camera of a fisheye model that comes closest to p within
// reach pixels of the centre. It uses at most two radial terms.
func (p projection) camera(model camera.Model, width, height int, reach float64) camera.Camera {
	const samples = 32
	names := model.ParamNames()
	var terms []int
	for _, name := range []string{"k", "k0", "k1", "k2"} {
		if i := slices.Index(names, name); i >= 0 && len(terms) < 2 {
			terms = append(terms, i)
		}
	}
	powers, radii := mat.NewDense(samples, 1+len(terms), nil), mat.NewVecDense(samples, nil)
	for i := range samples {
		angle := min(p.angle(reach), math.Pi) * float64(i+1) / samples
		radii.SetVec(i, p.radius(angle))
		for k := range 1 + len(terms) {
			powers.Set(i, k, math.Pow(angle, float64(2*k+1)))
		}
	}
	c := camera.New(model, width, height, p.focal)
	var fit mat.VecDense
	if fit.SolveVec(powers, radii) == nil && fit.AtVec(0) > 0 {
		c = c.WithFocal(fit.AtVec(0))
		for k, i := range terms {
			c.Params[i] = fit.AtVec(k+1) / fit.AtVec(0)
		}
	}
	if model == camera.EUCM {
		// With beta 1, the model's radius is θ + (1/3 - alpha/2)·θ³ + ….
		c = camera.New(model, width, height, p.focal)
		c.Params[4] = max(0, min(1, 2*(1-p.shape)/3))
	}
	x, y := c.Centre()
	return c.Shifted(p.cx-x, p.cy-y)
}
