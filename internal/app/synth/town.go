package synth

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// Shapes repeat after this many lots; their textures never do.
	lotPeriod   = 32
	skyline     = 1.0  // no roof is higher
	houseRadius = 0.48 // no corner is further from the middle of its lot
	horizon     = 200.0
)

var (
	sun        = r3.Unit(r3.Vec{X: -0.25, Y: -0.6, Z: 0.9})
	wallPaints = []colour{{236, 214, 170}, {232, 226, 212}, {226, 178, 120}, {160, 194, 206}, {222, 166, 152}, {178, 200, 164}}
	roofPaints = []colour{{200, 112, 78}, {184, 98, 76}, {214, 138, 92}, {116, 132, 152}}
	ground     = newFace(r3.Vec{Z: 1}, 0, colour{168, 166, 146})
)

// A face is the plane normal·p = offset, with axes for its texture.
type face struct {
	normal, u, v r3.Vec
	offset       float64
	paint        colour
}

func newFace(normal r3.Vec, offset float64, paint colour) face {
	u := r3.Vec{X: 1}
	if normal.Z < 1 {
		u = r3.Unit(r3.Cross(r3.Vec{Z: 1}, normal))
	}
	return face{normal: normal, u: u, v: r3.Cross(normal, u), offset: offset, paint: paint}
}

// A house is what lies behind four walls and two roof planes, in coordinates
// centred on its lot.
type house [6]face

// A town has a house on each unit square of the plane z = 0, or none at all.
type town struct {
	seed   uint64
	houses []house
	// plain surfaces have paint and no texture.
	plain bool
}

func newTown(seed uint64) *town {
	t := &town{seed: mix(seed), houses: make([]house, lotPeriod*lotPeriod)}
	random := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for i := range t.houses {
		sin, cos := math.Sincos(between(-0.3, 0.3) + math.Pi/2*float64(random.IntN(2)))
		along, across := r3.Vec{X: cos, Y: sin}, r3.Vec{X: -sin, Y: cos}
		length, width := between(0.26, 0.38), between(0.18, 0.28)
		eaves, pitch := between(0.25, 0.75), between(0.45, 0.7)
		wall, roof := wallPaints[random.IntN(len(wallPaints))], roofPaints[random.IntN(len(roofPaints))]
		for j, side := range []float64{1, -1} {
			slope := r3.Add(r3.Scale(side*math.Sin(pitch), across), r3.Vec{Z: math.Cos(pitch)})
			t.houses[i][3*j] = newFace(r3.Scale(side, along), length, wall)
			t.houses[i][3*j+1] = newFace(r3.Scale(side, across), width, wall)
			t.houses[i][3*j+2] = newFace(slope, width*math.Sin(pitch)+eaves*math.Cos(pitch), roof)
		}
	}
	return t
}

type hit struct {
	distance float64 // in lengths of the ray
	face     *face
	surface  uint64 // differs between all faces of all towns
}

// enter returns where a ray enters the house, and the face's index or -1.
func (h *house) enter(from, ray r3.Vec) (distance float64, index int) {
	if side := from.X*ray.Y - from.Y*ray.X; side*side > houseRadius*houseRadius*(ray.X*ray.X+ray.Y*ray.Y) {
		return 0, -1
	}
	leave := math.Inf(1)
	index = -1
	for i := range h {
		f := &h[i]
		speed, gap := r3.Dot(f.normal, ray), f.offset-r3.Dot(f.normal, from)
		switch at := gap / speed; {
		case speed < 0 && at > distance:
			distance, index = at, i
		case speed > 0 && at < leave:
			leave = at
		case speed == 0 && gap < 0:
			return 0, -1
		}
	}
	if distance > leave {
		return 0, -1
	}
	return distance, index
}

// trace returns the first surface on a ray, visiting the lots that it crosses
// below the skyline.
func (t *town) trace(from, ray r3.Vec) (hit, bool) {
	start, end := 0.0, horizon
	if ray.Z < 0 {
		start, end = max(0, (skyline-from.Z)/ray.Z), -from.Z/ray.Z
	} else if ray.Z > 0 {
		end = (skyline - from.Z) / ray.Z
	}
	x, y := math.Floor(from.X+start*ray.X), math.Floor(from.Y+start*ray.Y)
	stepX, stepY := math.Copysign(1, ray.X), math.Copysign(1, ray.Y)
	for at := start; t.houses != nil && at < end && at < horizon; {
		local := r3.Vec{X: from.X - x - 0.5, Y: from.Y - y - 0.5, Z: from.Z}
		h := &t.houses[(int(y)&(lotPeriod-1))*lotPeriod+int(x)&(lotPeriod-1)]
		if distance, i := h.enter(local, ray); i >= 0 && distance < end {
			return hit{distance, &h[i], hashCell(t.seed+uint64(i)+1, x, y)}, true
		}
		if toX, toY := (stepX/2-local.X)/ray.X, (stepY/2-local.Y)/ray.Y; toX < toY {
			at, x = toX, x+stepX
		} else {
			at, y = toY, y+stepY
		}
	}
	return hit{end, &ground, t.seed}, ray.Z < 0 && end < horizon
}
