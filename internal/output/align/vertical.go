package align

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

// The vertical is the direction of least cost. A photo whose horizon is far from
// level costs 1, and the other weights rank the weaker cues below that, so that
// each decides only what the stronger ones leave open. They were set by that
// order, not fitted.
const (
	// levelTolerance is the sine of what still counts as level: 4°, as held by hand.
	levelTolerance = 0.07
	// untaggedCost is for a photo that lies on its side or head without saying so.
	untaggedCost = 0.4
	// surfaceWeight is for the surfaces being level or plumb.
	surfaceWeight = 0.3
	// pathWeight is for the cameras' line being level. A plane's second axis counts double.
	pathWeight = 0.1
	// thinness is the ratio of two variances that makes points a line or a plane.
	thinness = 25
	// pitchWeight is for looking straight down, and zenithWeight besides for straight up.
	pitchWeight, zenithWeight = 0.05, 0.5
)

// Sizes of the samples, which bound the time for any model.
const (
	sampledPhotos                  = 150
	sampledPoints, sampledSurfaces = 8000, 400
	surfaceNeighbours              = 20
	// searchDirections lie 3° apart, within levelTolerance.
	searchDirections = 4500
)

// standUp puts z up, the middle of the points at the origin, and the first
// photo's right hand along x.
func standUp(m *sparse.Model, tags map[string]Tags) {
	var c cues
	for _, image := range evenSample(m.Images, sampledPhotos) {
		attitude := UprightFromStored(tags[image.Name].Orientation).Mul(image.CamFromWorld.R)
		c.attitudes = append(c.attitudes, attitude)
		if camera.Model(m.Camera(image.CameraID).Model) == camera.Equirectangular {
			// A sphere's horizon is level to its sides as well.
			c.attitudes = append(c.attitudes, mat3.Rotation(mat3.Vector{0, math.Pi / 2, 0}).Mul(attitude))
		}
	}
	var points []mat3.Vector
	for _, p := range evenSample(m.Points, sampledPoints) {
		points = append(points, p.Position)
	}
	middle := m.Images[0].Center()
	if len(points) > 0 {
		middle = median(points)
	}
	c.path, c.normals = pathAxes(m.Images, middle), surfaceNormals(points)

	up := minimizeOnSphere(c.cost)
	north := up.Cross(c.attitudes[0].Row(0))
	if north.Norm() < 0.5 {
		north = up.Cross(c.attitudes[0].Row(1))
	}
	north = north.Unit()
	rotation := mat3.FromRows(north.Cross(up), north, up)
	m.Transform(1, rotation, rotation.Apply(middle).Scale(-1))
}

// cues are unit vectors and rotations in the model's coordinates.
type cues struct {
	// attitudes have a photo's right, down and forward as rows.
	attitudes []mat3.Matrix
	path      []mat3.Vector
	normals   []mat3.Vector
}

func (c *cues) cost(up mat3.Vector) float64 {
	var photos, path, surfaces float64
	for _, attitude := range c.attitudes {
		u := attitude.Apply(up)
		x, y, z := u[0], u[1], u[2]
		untagged := min(holdingCost(x, -y, z), holdingCost(y, x, z), holdingCost(y, -x, z))
		photos += min(holdingCost(x, y, z), untaggedCost+untagged, 1)
	}
	for i, axis := range c.path {
		path += float64(i+1) * offLevel(square(axis.Dot(up)))
	}
	for _, n := range c.normals {
		cos2 := square(n.Dot(up))
		surfaces += offLevel(min(cos2, 1-cos2))
	}
	mean := func(sum float64, n int) float64 { return sum / float64(max(1, n)) }
	return mean(photos, len(c.attitudes)) + pathWeight*path + surfaceWeight*mean(surfaces, len(c.normals))
}

// holdingCost judges a camera by the vertical's parts along its right, down and forward.
func holdingCost(right, down, forward float64) float64 {
	pitch := pitchWeight*square(forward) + zenithWeight*square(square(max(0, forward)))
	// A camera on its head is as far from level as one on its side.
	return offLevel(square(right)+square(max(0, down))) + pitch
}

// offLevel is Geman and McClure's loss, from 0 to 1, of a squared sine.
func offLevel(sin2 float64) float64 { return sin2 / (sin2 + square(levelTolerance)) }

func square(x float64) float64 { return x * x }

// pathAxes spans the line or plane in which the cameras lie, if they do.
func pathAxes(images []sparse.Image, subject mat3.Vector) (path []mat3.Vector) {
	centres := make([]mat3.Vector, len(images))
	for i, image := range images {
		centres[i] = image.Center()
	}
	mean, covariance := scatter(centres)
	// Less than this is the sway of a hand.
	least := square(minus(mean, subject).Norm() / 20)
	axes, variances, _ := covariance.SVD()
	// Any three cameras lie in a plane, and a few often do by chance.
	for i := range min(2, len(images)/3) {
		if variances[i] > max(least, thinness*math.Abs(variances[2]), 1e-6*variances[0]) {
			path = append(path, axes.Column(i))
		}
	}
	return path
}

// surfaceNormals returns those of the sampled neighbourhoods that are flat.
func surfaceNormals(points []mat3.Vector) (normals []mat3.Vector) {
	if len(points) < 2*surfaceNeighbours {
		return nil
	}
	for _, centre := range evenSample(points, sampledSurfaces) {
		distance := func(p mat3.Vector) float64 { d := minus(p, centre); return d.Dot(d) }
		byDistance := func(p, q mat3.Vector) int { return cmp.Compare(distance(p), distance(q)) }
		near := slices.SortedFunc(slices.Values(points[:surfaceNeighbours]), byDistance)
		reach := distance(near[surfaceNeighbours-1])
		for _, p := range points[surfaceNeighbours:] {
			if distance(p) < reach {
				at, _ := slices.BinarySearchFunc(near, p, byDistance)
				near = slices.Insert(near[:surfaceNeighbours-1], at, p)
				reach = distance(near[surfaceNeighbours-1])
			}
		}
		_, covariance := scatter(near)
		if axes, variances, _ := covariance.SVD(); math.Abs(variances[2]) < variances[1]/thinness {
			normals = append(normals, axes.Column(2))
		}
	}
	return normals
}

// minimizeOnSphere tries a Fibonacci lattice, and refines its best directions
// by a compass search. It takes several, since the lattice can straddle a narrow minimum.
func minimizeOnSphere(cost func(mat3.Vector) float64) mat3.Vector {
	type trial struct {
		direction mat3.Vector
		cost      float64
	}
	byCost := func(p, q trial) int { return cmp.Compare(p.cost, q.cost) }
	trials := make([]trial, searchDirections)
	for i := range trials {
		z := 1 - (2*float64(i)+1)/searchDirections
		sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(i))
		d := mat3.Vector{cos * math.Sqrt(1-z*z), sin * math.Sqrt(1-z*z), z}
		trials[i] = trial{d, cost(d)}
	}
	slices.SortStableFunc(trials, byCost)
	trials = trials[:12]
	for i := range trials {
		t := &trials[i]
		for step := levelTolerance / 2; step > 1e-4; {
			from := t.direction
			a := from.Perpendicular()
			for k := range 12 {
				sin, cos := math.Sincos(float64(k) * math.Pi / 6)
				d := from.Add(a.Scale(step * cos)).Add(from.Cross(a).Scale(step * sin)).Unit()
				if c := cost(d); c < t.cost {
					*t = trial{d, c}
				}
			}
			if t.direction == from {
				step /= 2
			}
		}
	}
	return slices.MinFunc(trials, byCost).direction
}

func evenSample[T any](all []T, most int) []T {
	sample := make([]T, min(most, len(all)))
	for i := range sample {
		sample[i] = all[i*len(all)/len(sample)]
	}
	return sample
}
