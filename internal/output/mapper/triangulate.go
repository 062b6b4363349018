package mapper

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// COLMAP's filter_max_reproj_error, in pixels, and filter_min_tri_angle, in radians.
const (
	maxError = 4.0
	minAngle = 1.5 * math.Pi / 180
)

// sighting is an observation as a ray in the world.
type sighting struct {
	origin, direction mat3.Vector
	// pixelsPerRadian converts an error of direction.
	pixelsPerRadian float64
	photo, keypoint int32
}

// miss returns the pixels by which the ray misses a point, nearly, and the point's direction and distance.
func (s *sighting) miss(point mat3.Vector) (pixels float64, toward mat3.Vector, distance float64) {
	offset := point.Add(s.origin.Scale(-1))
	distance = offset.Norm()
	toward = offset.Scale(1 / distance)
	return s.pixelsPerRadian * toward.Add(s.direction.Scale(-1)).Norm(), toward, distance
}

// triangulate finds the point that most rays meet, moves those rays to the front
// and counts them. The count is 0 if no two rays meet at a sufficient angle.
func triangulate(rays []sighting) (point mat3.Vector, count int) {
	point = refine(rays, nearestPoint(rays))
	if count = countMeeting(rays, point); count < len(rays) {
		point = bestOfPairs(rays, point, count)
		point = refine(rays[:gatherMeeting(rays, point)], point)
		count = gatherMeeting(rays, point)
	}
	if !wideEnough(rays[:count]) {
		return point, 0
	}
	return point, count
}

// addProjector adds weight·(I − d·dᵀ) to m.
func addProjector(m *mat3.Matrix, d mat3.Vector, weight float64) {
	for i := range 3 {
		for j := range 3 {
			m[3*i+j] -= weight * d[i] * d[j]
		}
		m[4*i] += weight
	}
}

// nearestPoint has the least sum of squared distances from the rays' lines.
func nearestPoint(rays []sighting) mat3.Vector {
	var normal mat3.Matrix
	var right mat3.Vector
	for i := range rays {
		r := &rays[i]
		addProjector(&normal, r.direction, 1)
		right = right.Add(r.origin).Add(r.direction.Scale(-r.direction.Dot(r.origin)))
	}
	return normal.Inverse().Apply(right)
}

// refine takes Gauss-Newton steps on the errors in pixels, under a soft L1 loss.
func refine(rays []sighting, point mat3.Vector) mat3.Vector {
	const (
		steps = 4
		// lossScale is in pixels: about the error of a good observation.
		lossScale = 0.5
	)
	if len(rays) < 2 {
		return point
	}
	for range steps {
		var normal mat3.Matrix
		var gradient mat3.Vector
		for i := range rays {
			r := &rays[i]
			pixels, toward, distance := r.miss(point)
			weight := r.pixelsPerRadian * r.pixelsPerRadian / math.Sqrt(1+pixels*pixels/(lossScale*lossScale))
			addProjector(&normal, toward, weight/(distance*distance))
			gradient = gradient.Add(r.direction.Add(toward.Scale(-toward.Dot(r.direction))).Scale(weight / distance))
		}
		point = point.Add(normal.Inverse().Apply(gradient))
	}
	return point
}

func (s *sighting) meets(point mat3.Vector) bool {
	pixels, _, _ := s.miss(point)
	return pixels <= maxError
}

func countMeeting(rays []sighting, point mat3.Vector) (count int) {
	for i := range rays {
		if rays[i].meets(point) {
			count++
		}
	}
	return count
}

func gatherMeeting(rays []sighting, point mat3.Vector) (count int) {
	for i := range rays {
		if rays[i].meets(point) {
			rays[count], rays[i] = rays[i], rays[count]
			count++
		}
	}
	return count
}

// bestOfPairs tries the points of pairs of rays, those far apart in the track
// first, and returns one that more than count rays meet, or else best.
func bestOfPairs(rays []sighting, best mat3.Vector, count int) mat3.Vector {
	const mostPairs = 24
	n, tried := len(rays), 0
	for gap := n / 2; gap > 0; gap /= 2 {
		for i := 0; i < n; i += 1 + n/8 {
			if tried++; tried > mostPairs || count >= n-1 && count > 1 {
				return best
			}
			point := nearestPoint([]sighting{rays[i], rays[(i+gap)%n]})
			if meeting := countMeeting(rays, point); meeting > count {
				best, count = point, meeting
			}
		}
	}
	return best
}

func wideEnough(rays []sighting) bool {
	limit := math.Cos(minAngle)
	for i := range rays {
		if slices.ContainsFunc(rays[:i], func(r sighting) bool { return r.direction.Dot(rays[i].direction) <= limit }) {
			return true
		}
	}
	return false
}
