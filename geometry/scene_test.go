package geometry

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// recipe describes a synthetic pair of photos.
type recipe struct {
	inliers, outliers int
	// unmatched points are seen in both photos but left out of the matches.
	unmatched int
	// planar is the share of the points that lie on one plane.
	planar float64
	// noise is the standard deviation of each coordinate, in pixels.
	noise float64
	// still keeps the second camera on the spot of the first.
	still bool
	// barrel is the radial distortion coefficient of both lenses.
	barrel float64
	// enlarge multiplies the size of 1500x1000 pixels.
	enlarge float64
}

// scene joins frame i of a to frame i of b for each i below real.
type scene struct {
	a, b    *feature.Set
	matches []feature.Match
	real    int
	k       mat3.Matrix
	motion  pose.Pose
}

func (c recipe) build(seed uint64) scene {
	r := rand.New(rand.NewPCG(seed, 7))
	size := max(c.enlarge, 1)
	width, height, focal := 1500*size, 1000*size, 1300*size
	s := scene{real: c.inliers + c.unmatched, k: pose.Calibration(focal, focal, (width-1)/2, (height-1)/2)}
	s.a = &feature.Set{Width: int(width), Height: int(height), Descriptors: feature.Descriptors{Dim: 32}}
	s.b = new(*s.a)
	centre := mat3.Vector{1.5 + r.Float64(), r.NormFloat64() * 0.4, r.NormFloat64() * 0.4}
	s.motion.R = mat3.Rotation(mat3.Vector{r.NormFloat64() * 0.05, 0.2 + r.NormFloat64()*0.03, r.NormFloat64() * 0.03})
	if !c.still {
		s.motion.T = s.motion.R.Apply(centre).Scale(-1)
	}
	normal := mat3.Vector{r.NormFloat64() * 0.2, r.NormFloat64() * 0.2, 1}
	project := func(point mat3.Vector) (x, y float64) {
		u, v := point[0]/point[2], point[1]/point[2]
		bend := 1 + c.barrel*(u*u+v*v)
		return focal*u*bend + s.k[2] + r.NormFloat64()*c.noise, focal*v*bend + s.k[5] + r.NormFloat64()*c.noise
	}
	for len(s.a.Frames) < s.real {
		ray := s.k.Inverse().Apply(mat3.Vector{r.Float64() * width, r.Float64() * height, 1})
		depth := 8 / ray.Dot(normal)
		if float64(len(s.a.Frames)) >= c.planar*float64(s.real) {
			depth *= 0.75 + 0.15*math.Sin(7*ray[0])*math.Cos(9*ray[1]) + 0.01*r.Float64()
		}
		point := ray.Scale(depth)
		x1, y1 := project(point)
		x2, y2 := project(s.motion.R.Apply(point).Add(s.motion.T))
		if x2 >= 0 && x2 < width && y2 >= 0 && y2 < height {
			s.add(r, x1, y1, x2, y2, len(s.a.Frames) < c.inliers)
		}
	}
	for range c.outliers {
		s.add(r, r.Float64()*width, r.Float64()*height, r.Float64()*width, r.Float64()*height, true)
	}
	slices.SortFunc(s.matches, func(m, n feature.Match) int { return int(1e6 * (m.Score - n.Score)) })
	return s
}

// add gives each set a frame, with descriptors that are alike.
func (s *scene) add(r *rand.Rand, x1, y1, x2, y2 float64, matched bool) {
	index := int32(len(s.a.Frames))
	if matched {
		s.matches = append(s.matches, feature.Match{A: index, B: index, Score: 0.5 + 0.4*r.Float32()})
	}
	look := make([]float32, s.a.Descriptors.Dim)
	for i := range look {
		look[i] = float32(r.NormFloat64())
	}
	place := func(set *feature.Set, x, y float64) {
		set.Frames = append(set.Frames, feature.Frame{X: float32(x), Y: float32(y), A: [4]float32{20, 0, 0, 20}})
		for i := range look {
			look[i] += 0.3 * float32(r.NormFloat64())
		}
		set.Descriptors.Data = append(set.Descriptors.Data, make([]int8, len(look))...)
		feature.Quantize(set.Descriptors.Row(int(index)), look)
	}
	place(s.a, x1, y1)
	place(s.b, x2, y2)
}

// poseError is the error, in degrees, of the pose that a result's F implies.
func (s scene) poseError(result Result) float64 {
	if result.Kind == None {
		return 180
	}
	found, _ := pose.FromFundamental(mat3.Matrix(result.F), s.k, s.k, positions(s.a, s.b, result.Inliers))
	return pose.Error(found, s.motion)
}

func positions(a, b *feature.Set, matches []feature.Match) [][4]float64 {
	rows := make([][4]float64, len(matches))
	for i, m := range matches {
		p, q := a.Frames[m.A], b.Frames[m.B]
		rows[i] = [4]float64{float64(p.X), float64(p.Y), float64(q.X), float64(q.Y)}
	}
	return rows
}

// count returns how many of the matches are true and how many false.
func (s scene) count(matches []feature.Match) (right, wrong int) {
	for _, m := range matches {
		if m.A == m.B && int(m.A) < s.real {
			right++
		}
	}
	return right, len(matches) - right
}

func requireKind(t *testing.T, result Result, want Kind) {
	t.Helper()
	if result.Kind != want {
		t.Fatalf("the pair is %v with %d inliers, want %v", result.Kind, len(result.Inliers), want)
	}
	flat := want == Planar || want == Panoramic || want == PlanarOrPanoramic
	verified := want != None && want != Watermark
	has := func(m Matrix) bool { return m != Matrix{} }
	if has(result.F) != verified || has(result.H) != flat || has(result.E) != (want == Calibrated) || (len(result.Inliers) > 0) != verified {
		t.Fatalf("a %v pair has F %v, E %v, H %v and %d inliers", want, result.F, result.E, result.H, len(result.Inliers))
	}
}
