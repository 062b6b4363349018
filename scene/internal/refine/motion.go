package refine

import "math"

// point is in stored pixels.
type point struct{ x, y float32 }

func (p point) minus(q point) point { return point{p.x - q.x, p.y - q.y} }

func (p point) squaredNorm() float32 { return p.x*p.x + p.y*p.y }

// linear is a row-major 2x2 matrix.
type linear [4]float32

func (m linear) apply(p point) point { return point{m[0]*p.x + m[1]*p.y, m[2]*p.x + m[3]*p.y} }

func (m linear) times(n linear) linear {
	return linear{m[0]*n[0] + m[1]*n[2], m[0]*n[1] + m[1]*n[3], m[2]*n[0] + m[3]*n[2], m[2]*n[1] + m[3]*n[3]}
}

func (m linear) inverse() linear {
	d := 1 / (m[0]*m[3] - m[1]*m[2])
	return linear{d * m[3], -d * m[1], -d * m[2], d * m[0]}
}

// stretches returns the singular values.
func (m linear) stretches() (least, most float32) {
	similar := float32(math.Sqrt(float64(point{m[0] + m[3], m[1] - m[2]}.squaredNorm())))
	mirrored := float32(math.Sqrt(float64(point{m[0] - m[3], m[1] + m[2]}.squaredNorm())))
	return max(similar-mirrored, mirrored-similar) / 2, (similar + mirrored) / 2
}

const (
	// guessCells along a photo's longer side each get a first guess of the motion.
	guessCells = 6
	// mostCorrespondences of two photos are enough for a guess.
	mostCorrespondences = 400
)

// correspondence is a track's position in an earlier photo and in the one at hand.
type correspondence struct{ from, to point }

// motion is how the scene moves from an earlier photo to the one at hand. The
// shared tracks tell that far better than the keypoints' own shapes do.
type motion struct {
	shared  []correspondence
	guesses [guessCells * guessCells]linear
}

// motions holds those into the photo at hand, by the earlier photo.
type motions struct {
	from      map[int32]*motion
	cellWidth float32
}

func (m motions) cell(at point) int {
	index := func(v float32) int { return max(0, min(guessCells-1, int(v/m.cellWidth))) }
	return index(at.y)*guessCells + index(at.x)
}

// guessMotions prepares what the templates of the keypoints' tracks will ask for.
func (r *run) guessMotions(photo int32, keypoints []int32) motions {
	m := motions{from: map[int32]*motion{}, cellWidth: r.Tracks.Extent(int(photo)) / guessCells}
	trackOf := r.Tracks.Of(int(photo))
	for _, k := range keypoints {
		for _, b := range r.live[trackOf[k]].branches {
			if b == nil {
				continue
			}
			from := m.from[b.photo]
			if from == nil {
				from = &motion{shared: r.sharedTracks(b.photo, photo)}
				m.from[b.photo] = from
			}
			at := r.position(photo, k)
			if guess := &from.guesses[m.cell(at)]; *guess == (linear{}) {
				*guess = from.near(correspondence{b.at, at}, 2*m.cellWidth)
			}
		}
	}
	return m
}

func (r *run) sharedTracks(earlier, photo int32) (shared []correspondence) {
	// Keypoints are in an order in which any prefix is a good subset.
	for k, t := range r.Tracks.Of(int(earlier)) {
		if t >= 0 && r.keypointOf[t] > 0 {
			if shared = append(shared, correspondence{r.position(earlier, int32(k)), r.position(photo, r.keypointOf[t]-1)}); len(shared) == mostCorrespondences {
				break
			}
		}
	}
	return shared
}

// near fits the linear part of an affine map to the correspondences within about
// reach of one. Distance counts in both photos, which mutes wrong ones.
func (m *motion) near(c correspondence, reach float32) linear {
	var total float32
	var from, to point
	var moments, products linear
	perSquare := 1 / (reach * reach)
	for _, s := range m.shared {
		a, b := s.from.minus(c.from), s.to.minus(c.to)
		w := 1 / (1 + 4*perSquare*(a.squaredNorm()+b.squaredNorm()))
		w *= w * w
		x, y := w*a.x, w*a.y
		total, from, to = total+w, point{from.x + x, from.y + y}, point{to.x + w*b.x, to.y + w*b.y}
		moments[0], moments[1], moments[3] = moments[0]+x*a.x, moments[1]+x*a.y, moments[3]+y*a.y
		products = linear{products[0] + b.x*x, products[1] + b.x*y, products[2] + b.y*x, products[3] + b.y*y}
	}
	mean := point{from.x / total, from.y / total}
	moments = linear{moments[0] - from.x*mean.x, moments[1] - from.x*mean.y, moments[1] - from.x*mean.y, moments[3] - from.y*mean.y}
	products = linear{products[0] - to.x*mean.x, products[1] - to.x*mean.y, products[2] - to.y*mean.x, products[3] - to.y*mean.y}
	return products.times(moments.inverse())
}
