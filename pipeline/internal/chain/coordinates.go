package chain

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Affine maps the pixels of one version of a photo to those of another. It may
// scale, turn and mirror.
type Affine [6]float64

func (t Affine) matrix() mat3.Matrix { return mat3.Matrix{t[0], t[1], t[2], t[3], t[4], t[5], 0, 0, 1} }

func (t Affine) determinant() float64 { return t[0]*t[4] - t[1]*t[3] }

func (t Affine) scale() float64 { return math.Sqrt(math.Abs(t.determinant())) }

func (t Affine) inverse() Affine {
	d := t.determinant()
	a, b, c, e := t[4]/d, -t[1]/d, -t[3]/d, t[0]/d
	return Affine{a, b, -a*t[2] - b*t[5], c, e, -c*t[2] - e*t[5]}
}

// then returns the map that applies t first.
func (t Affine) then(next Affine) Affine {
	product := next.matrix().Mul(t.matrix())
	return Affine(product[:6])
}

func (t Affine) point(x, y float64) (float64, float64) {
	return t[0]*x + t[1]*y + t[2], t[3]*x + t[4]*y + t[5]
}

// Frames returns mapped copies.
func (t Affine) Frames(frames []feature.Frame) []feature.Frame {
	mapped := make([]feature.Frame, len(frames))
	for i, f := range frames {
		x, y := t.point(float64(f.X), float64(f.Y))
		mapped[i].X, mapped[i].Y = float32(x), float32(y)
		for column := range 2 {
			dx, dy := float64(f.A[column]), float64(f.A[2+column])
			mapped[i].A[column], mapped[i].A[2+column] = float32(t[0]*dx+t[1]*dy), float32(t[3]*dx+t[4]*dy)
		}
	}
	return mapped
}

func (t Affine) keypoint(k feature.Keypoint) feature.Keypoint {
	x, y := t.point(float64(k.X), float64(k.Y))
	back := t.inverse().matrix()
	a, b, c := float64(k.Ellipse[0]), float64(k.Ellipse[1]), float64(k.Ellipse[2])
	conic := back.T().Mul(mat3.Matrix{a, b, 0, b, c}).Mul(back)
	return feature.Keypoint{
		X: float32(x), Y: float32(y), Response: k.Response,
		Scale: k.Scale * float32(t.scale()), Radius: k.Radius * float32(t.scale()),
		Ellipse: [3]float32{float32(conic[0]), float32(conic[1]), float32(conic[4])},
	}
}

func (t Affine) intrinsics(k feature.Intrinsics) feature.Intrinsics {
	if k.Focal == 0 {
		return feature.Intrinsics{}
	}
	x, y := t.point(k.CX, k.CY)
	return feature.Intrinsics{Focal: k.Focal * t.scale(), CX: x, CY: y}
}

// mapFundamental gives F for the pixels to which a and b lead.
func mapFundamental(f [9]float64, a, b Affine) [9]float64 {
	return b.inverse().matrix().T().Mul(f).Mul(a.inverse().matrix()).Unit()
}

// mapHomography gives H for the pixels to which a and b lead.
func mapHomography(h [9]float64, a, b Affine) [9]float64 {
	return b.matrix().Mul(h).Mul(a.inverse().matrix())
}

// Essential returns K2ᵀ·F·K1.
func Essential(f [9]float64, a, b camera.Camera) [9]float64 {
	return mat3.Matrix(b.Matrix()).T().Mul(f).Mul(a.Matrix()).Unit()
}
