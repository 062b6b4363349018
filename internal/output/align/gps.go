package align

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

const (
	fewestFixes = 3
	// A fix is an outlier beyond outlierFactor times the median residual, which
	// Gaussian noise all but never reaches, and beyond outlierFloor metres.
	outlierFactor, outlierFloor = 4, 1
	// leastSpread is the fixes' RMS radius over their RMS residual, below which
	// scale and heading are guesses.
	leastSpread = 2
	// 200 triples all but surely hold a clean one if half of the fixes are wrong.
	sampledTriples = 200
)

// A fix pairs a camera's place in the upright model with its GPS, in metres.
type fix struct {
	name       string
	model, enu mat3.Vector
}

// georeference moves an upright model onto its GPS positions, if they allow.
func georeference(m *sparse.Model, tags map[string]Tags) Alignment {
	unused := func(format string, args ...any) Alignment {
		return Alignment{System: Upright, Note: "GPS was not used: " + fmt.Sprintf(format, args...)}
	}
	fixes, origin := readFixes(m, tags)
	switch {
	case len(fixes) == 0:
		return Alignment{System: Upright}
	case len(fixes) < fewestFixes:
		return unused("it takes %d photos with a position, and the model has %d.", fewestFixes, len(fixes))
	}
	s, limit := leastMedian(fixes)
	inliers := slices.DeleteFunc(slices.Clone(fixes), func(f fix) bool { return !(s.residual(f).Norm() <= limit) })
	if len(inliers) < fewestFixes {
		return unused("the cameras stand in one place.")
	}
	s = fitSimilarity(inliers, 0)

	// Seven parameters absorb some of the error.
	noise := s.rms(inliers) / math.Sqrt(1-7/float64(3*len(inliers)))
	_, covariance := scatter(column(inliers, func(f fix) mat3.Vector { return f.enu }))
	_, variances, _ := covariance.SVD()
	if spread := math.Sqrt(variances[0] + variances[1]); !(spread > leastSpread*noise && spread > 0.01) {
		return unused("the positions lie %.1f m from their middle and %.1f m from the cameras, which fixes neither scale nor heading.", spread, noise)
	}
	// Errors of GPS drift slowly, so many fixes tilt a model no better than few.
	// Where they lie in a line or a huddle, the photos' own vertical has a say.
	if math.Sqrt(variances[1])*levelTolerance <= noise {
		s = fitSimilarity(inliers, square(noise/levelTolerance))
	}

	m.Transform(s.scale, s.rotation, s.shift)
	a := Alignment{System: ENU, Origin: &origin, RMS: s.rms(inliers)}
	for _, f := range fixes {
		outlier := len(inliers) == 0 || inliers[0].name != f.name
		if !outlier {
			inliers = inliers[1:]
		}
		a.Residuals = append(a.Residuals, Residual{f.name, s.residual(f), outlier})
	}
	return a
}

// readFixes takes the position nearest to the middle for the origin. If most
// positions lack an altitude, all fixes are flattened to a height of 0;
// otherwise those that lack one are left out.
func readFixes(m *sparse.Model, tags map[string]Tags) ([]fix, Origin) {
	var fixes []fix
	withoutAltitude := 0
	for _, image := range m.Images {
		if t := tags[image.Name]; t.GPS != nil && math.Abs(t.GPS.Latitude) <= 90 && !math.IsNaN(earthCentred(*t.GPS).Norm()) {
			fixes = append(fixes, fix{name: image.Name, model: image.Center()})
			if t.NoAltitude {
				withoutAltitude++
			}
		}
	}
	if len(fixes) == 0 {
		return nil, Origin{}
	}
	flat := 2*withoutAltitude > len(fixes)
	fixes = slices.DeleteFunc(fixes, func(f fix) bool { return !flat && tags[f.name].NoAltitude })
	place := func(f fix) mat3.Vector { return earthCentred(*tags[f.name].GPS) }
	middle := median(column(fixes, place))
	central := slices.MinFunc(fixes, func(p, q fix) int { return cmp.Compare(minus(place(p), middle).Norm(), minus(place(q), middle).Norm()) })
	gps := *tags[central.name].GPS
	axes := localAxes(gps)
	for i, f := range fixes {
		fixes[i].enu = axes.Apply(minus(place(f), place(central)))
		if flat {
			fixes[i].model[2], fixes[i].enu[2] = 0, 0
		}
	}
	if flat {
		return fixes, Origin{gps.Latitude, gps.Longitude, nil}
	}
	return fixes, Origin{gps.Latitude, gps.Longitude, &gps.Altitude}
}

func column(fixes []fix, of func(fix) mat3.Vector) []mat3.Vector {
	values := make([]mat3.Vector, len(fixes))
	for i, f := range fixes {
		values[i] = of(f)
	}
	return values
}

// earthCentred returns a position's ECEF coordinates on WGS 84.
func earthCentred(p colmap.GPS) mat3.Vector {
	const radius, flattening = 6378137, 1 / 298.257223563
	const eccentricity2 = flattening * (2 - flattening)
	up := localAxes(p).Row(2)
	normal := radius / math.Sqrt(1-eccentricity2*square(up[2]))
	return mat3.Vector{(normal + p.Altitude) * up[0], (normal + p.Altitude) * up[1], (normal*(1-eccentricity2) + p.Altitude) * up[2]}
}

// localAxes has east, north and up as rows.
func localAxes(p colmap.GPS) mat3.Matrix {
	sinLat, cosLat := math.Sincos(p.Latitude * math.Pi / 180)
	sinLon, cosLon := math.Sincos(p.Longitude * math.Pi / 180)
	east, up := mat3.Vector{-sinLon, cosLon, 0}, mat3.Vector{cosLat * cosLon, cosLat * sinLon, sinLat}
	return mat3.FromRows(east, up.Cross(east), up)
}

type similarity struct {
	scale    float64
	rotation mat3.Matrix
	shift    mat3.Vector
}

func (s similarity) residual(f fix) mat3.Vector {
	return minus(s.rotation.Apply(f.model).Scale(s.scale).Add(s.shift), f.enu)
}

func (s similarity) rms(fixes []fix) float64 {
	sum := 0.0
	for _, f := range fixes {
		sum += square(s.residual(f).Norm())
	}
	return math.Sqrt(sum / float64(len(fixes)))
}

// fitSimilarity is Umeyama's method, with a prior that z stays up. Its weight
// is in square metres: that of fixes at such a squared distance from the middle.
func fitSimilarity(fixes []fix, uprightWeight float64) similarity {
	from, fromCovariance := scatter(column(fixes, func(f fix) mat3.Vector { return f.model }))
	to, toCovariance := scatter(column(fixes, func(f fix) mat3.Vector { return f.enu }))
	var cross mat3.Matrix
	for _, f := range fixes {
		cross = cross.Add(minus(f.enu, to).Outer(minus(f.model, from)).Scale(1 / float64(len(fixes))))
	}
	fromVariance, toVariance := fromCovariance.Dot(mat3.Identity()), toCovariance.Dot(mat3.Identity())
	weighted := cross.Scale(math.Sqrt(toVariance / fromVariance))
	// A trace of the prior settles fixes that lie exactly in a line.
	weighted[8] += uprightWeight + 1e-6*toVariance
	u, _, v := weighted.SVD()
	s := similarity{rotation: u.Mul(v.T())}
	s.scale = s.rotation.Dot(cross) / fromVariance
	s.shift = minus(to, s.rotation.Apply(from).Scale(s.scale))
	return s
}

// leastMedian returns the similarity of three fixes that fits half of the others
// best, and the residual beyond which a fix is an outlier.
func leastMedian(fixes []fix) (best similarity, limit float64) {
	random := rand.New(rand.NewPCG(1, 1))
	least, residuals := math.Inf(1), make([]float64, len(fixes))
	for range sampledTriples {
		triple := make([]fix, 3)
		for i := range triple {
			triple[i] = fixes[random.IntN(len(fixes))]
		}
		s := fitSimilarity(triple, 0)
		if !(s.scale >= 0) {
			continue
		}
		for i, f := range fixes {
			residuals[i] = s.residual(f).Norm()
		}
		slices.Sort(residuals)
		if r := residuals[min(len(fixes)-1, (len(fixes)+3)/2)]; r < least {
			best, least = s, r
		}
	}
	return best, max(outlierFloor, outlierFactor*least)
}
