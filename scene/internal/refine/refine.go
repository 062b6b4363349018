// Package refine moves the observations of each track onto one point of the scene.
//
// A corner detector's maximum shifts with scale and viewpoint. Here the photos are
// visited once each, neighbours in turn. A track's first observation gives it a
// template, to which the later ones are aligned, and which follows their looks. So
// a track is chained through near views, and only the templates of the tracks
// under way are in memory.
package refine

import (
	"cmp"
	"context"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/patch"
)

const (
	// DefaultMaxLive templates take about 130 MiB.
	DefaultMaxLive = 400_000
	// The photos that are loaded side by side number mostLoaded at most, and take
	// about loadedBytes at most, unless one alone takes more.
	mostLoaded  = 8
	loadedBytes = 512 << 20
	// chunk is the observations that a worker takes at a time.
	chunk = 256
)

// Job is the refinement of a set of tracks.
type Job struct {
	Graph  *viewgraph.Graph
	Tracks *tracks.Set
	// Pixels loads a photo, at the size at which its keypoints were found.
	Pixels  func(ctx context.Context, photo int) (*photo.Photo, error)
	Threads int
	// MaxLive bounds the tracks under way. Those that would pass it wait for
	// another round over the photos.
	MaxLive int
	// Step is called once for each photo, during the first round.
	Step func()
}

// run is a job under way.
type run struct {
	Job
	moves Moves
	// left counts the observations of each track that are still to be visited.
	left []int32
	// live holds the tracks under way, and waiting marks those put off to the next round.
	live      []*follower
	waiting   []bool
	liveCount int
	// keypointOf is each track's keypoint, plus 1, in the photo at hand.
	keypointOf []int32
}

// Run sets the moves, whatever they held. The result does not depend on the threads.
func (j Job) Run(ctx context.Context, moves Moves) error {
	set := j.Tracks
	r := &run{
		Job: j, moves: moves, left: make([]int32, set.Count),
		live: make([]*follower, set.Count), waiting: make([]bool, set.Count), keypointOf: make([]int32, set.Count),
	}
	for photo := range r.moves {
		clear(moves[photo])
		for _, t := range set.Of(photo) {
			if t >= 0 {
				r.left[t]++
			}
		}
	}
	order := visitingOrder(j.Graph)
	for range set.Photos() - len(order) {
		j.Step()
	}
	for ; len(order) > 0; order = r.unfinished(order) {
		clear(r.waiting)
		for rest := order; len(rest) > 0; {
			batch := r.firstBatch(rest)
			if err := r.visit(ctx, batch); err != nil {
				return err
			}
			rest = rest[len(batch):]
		}
		r.Step = func() {}
	}
	return nil
}

func (r *run) firstBatch(photos []int32) []int32 {
	// Decoding a 4:3 photo, or holding its pyramid, takes this much for its longer side squared.
	const bytesPerSquare = 4
	photos = photos[:min(len(photos), r.Threads, mostLoaded)]
	bytes := float32(0)
	for i, photo := range photos {
		side := r.Tracks.Extent(int(photo))
		if bytes += bytesPerSquare * side * side; i > 0 && bytes > loadedBytes {
			return photos[:i]
		}
	}
	return photos
}

// unfinished keeps the photos that see a track which waits.
func (r *run) unfinished(order []int32) (kept []int32) {
	for _, photo := range order {
		if r.hasWork(photo) {
			kept = append(kept, photo)
		}
	}
	return kept
}

func (r *run) hasWork(photo int32) bool {
	for _, t := range r.Tracks.Of(int(photo)) {
		if t >= 0 && r.left[t] > 0 {
			return true
		}
	}
	return false
}

// visit loads some photos side by side, and then works on each in turn.
func (r *run) visit(ctx context.Context, photos []int32) error {
	pictures := make([]*picture, len(photos))
	err := workers.Each(ctx, r.Threads, len(photos), func(ctx context.Context, i int) error {
		if !r.hasWork(photos[i]) {
			return nil
		}
		loaded, err := r.Pixels(ctx, int(photos[i]))
		if err == nil {
			pictures[i] = newPicture(photos[i], describe.NewPyramid(loaded.Image), loaded.ToStored)
		}
		return err
	})
	for _, p := range pictures {
		if p != nil {
			err = cmp.Or(err, r.follow(ctx, p))
			p.pyramid.Release()
		}
		r.Step()
	}
	return err
}

// follow takes every track that a photo sees one observation further.
func (r *run) follow(ctx context.Context, p *picture) error {
	trackOf := r.Tracks.Of(int(p.photo))
	var keypoints []int32
	for k, t := range trackOf {
		if t < 0 {
			continue
		}
		r.keypointOf[t] = int32(k) + 1
		if r.left[t] > 0 && r.admit(t) {
			keypoints = append(keypoints, int32(k))
		}
	}
	// Neighbours in the photo share the processor's cache.
	r.sortByPlace(p.photo, keypoints)
	guesses := r.guessMotions(p.photo, keypoints)
	err := workers.Each(ctx, r.Threads, (len(keypoints)+chunk-1)/chunk, func(_ context.Context, i int) error {
		var aligner patch.Aligner
		for _, k := range keypoints[i*chunk : min(len(keypoints), (i+1)*chunk)] {
			r.moves[p.photo][k] = r.live[trackOf[k]].observe(&aligner, p, r.position(p.photo, k), guesses)
		}
		return nil
	})
	for _, k := range keypoints {
		t := trackOf[k]
		if r.left[t]--; r.left[t] == 0 {
			r.live[t] = nil
			r.liveCount--
		}
	}
	for _, t := range trackOf {
		if t >= 0 {
			r.keypointOf[t] = 0
		}
	}
	return err
}

// admit reports whether a track is under way in this round, and starts it if there is room.
func (r *run) admit(t int32) bool {
	if r.live[t] == nil && !r.waiting[t] {
		if r.waiting[t] = r.liveCount >= r.MaxLive; !r.waiting[t] {
			r.live[t] = &follower{}
			r.liveCount++
		}
	}
	return r.live[t] != nil
}

func (r *run) position(photo, keypoint int32) point {
	x, y := r.Tracks.Position(int(photo), keypoint)
	return point{x, y}
}
