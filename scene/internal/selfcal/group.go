package selfcal

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// Photos whose focal lengths differ by less than sameFocal, as a logarithm, may
// share a camera. A pair must show more by decisive deviations.
const sameFocal, decisive = 0.05, 3.0

// Clusters partitions the photos into those of one focal length. The pairs join
// photos that may share a camera; a photo that none speaks for is alone. differ
// reports whether the pairs between two clusters show two focal lengths.
func Clusters(ctx context.Context, threads int, cameras []camera.Camera, pairs []Pair) (clusters [][]int32, differ func(a, b int) bool, err error) {
	votes, err := each(ctx, threads, pairs, func(p Pair) int { return vote(p, cameras[p.A], cameras[p.B]) })
	if err != nil {
		return nil, nil, err
	}
	sets := viewgraph.NewSets(len(cameras))
	// Each round merges clusters two by two where most of the pairs between them agree.
	for merged := true; merged; {
		balance := map[[2]int32]int{}
		for k, p := range pairs {
			if a, b := sets.Find(p.A), sets.Find(p.B); a != b {
				balance[[2]int32{min(a, b), max(a, b)}] += votes[k]
			}
		}
		merged = false
		busy := map[int32]bool{}
		for _, link := range slices.SortedFunc(maps.Keys(balance), func(p, q [2]int32) int {
			return cmp.Or(cmp.Compare(balance[q], balance[p]), slices.Compare(p[:], q[:]))
		}) {
			// One large cluster may take in many lone photos at once.
			a, b := link[0], link[1]
			if sets.Size(a) < sets.Size(b) {
				a, b = b, a
			}
			if balance[link] > 0 && !busy[b] && (!busy[a] || sets.Find(a) == a && sets.Size(a) > 4*sets.Size(b)) {
				sets.Union(a, b)
				busy[a], busy[b], merged = true, true, true
			}
		}
	}
	clusters = sets.Members()
	label, balance := viewgraph.Labels(clusters), map[[2]int]int{}
	for k, p := range pairs {
		a, b := int(label[p.A]), int(label[p.B])
		balance[[2]int{a, b}] += votes[k]
	}
	return clusters, func(a, b int) bool { return balance[[2]int{a, b}]+balance[[2]int{b, a}] < -clearVote }, nil
}

// clearVote is the weight of a pair that can tell; one that cannot counts one, for sharing.
const clearVote = 4

// vote is positive if a pair shows one focal length, negative if it shows two,
// and larger if it could have shown otherwise.
func vote(p Pair, a, b camera.Camera) int {
	problem := p.Problem(a, b)
	free := problem.Solve(relpose.Focals{Spread: [2]float64{Unknown, Unknown}})
	tied := problem.Solve(relpose.Focals{Spread: [2]float64{Unknown, Unknown}, Tied: true})
	variance := max(min(free.Cost, tied.Cost), 0.05)
	chiSquared := float64(len(p.Pixels)) * (tied.Cost - free.Cost) / variance
	if chiSquared > 4*decisive*decisive && math.Abs(free.Zoom[0]-free.Zoom[1]) > sameFocal {
		return -clearVote
	}
	h := problem.FocalEvidence(tied).Information
	covariance := inverse([4]float64{h[0]/variance + 1/(Unknown*Unknown), h[1] / variance, h[2] / variance, h[3]/variance + 1/(Unknown*Unknown)})
	if ratioError := math.Sqrt(covariance[0] + covariance[3] - 2*covariance[1]); ratioError < sameFocal {
		return clearVote
	}
	return 1
}

func each[T any](ctx context.Context, threads int, pairs []Pair, work func(Pair) T) ([]T, error) {
	results := make([]T, len(pairs))
	return results, workers.Each(ctx, threads, len(pairs), func(_ context.Context, i int) error {
		results[i] = work(pairs[i])
		return nil
	})
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
