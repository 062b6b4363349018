package refine

import (
	"container/heap"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// visitingOrder takes next the photo that shares most inliers with those visited.
// The visited region stays compact, so that few tracks are under way at a time.
// Each connected part starts from its strongest pair.
func visitingOrder(g *viewgraph.Graph) []int32 {
	var order []int32
	visited, shared := make([]bool, g.Photos()), make([]int64, g.Photos())
	for _, start := range g.Edges() {
		for queue := (&frontier{{photo: start.A}}); queue.Len() > 0; {
			photo := heap.Pop(queue).(candidate).photo
			if visited[photo] {
				continue
			}
			visited[photo], order = true, append(order, photo)
			for _, n := range g.Neighbors(photo) {
				if !visited[n.Photo] {
					shared[n.Photo] += int64(n.Weight)
					heap.Push(queue, candidate{n.Photo, shared[n.Photo]})
				}
			}
		}
	}
	return order
}

type candidate struct {
	photo  int32
	shared int64
}

type frontier []candidate

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].shared > f[j].shared }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(c any)        { *f = append(*f, c.(candidate)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

// sortByPlace orders keypoints by bands of rows, and then from left to right.
func (r *run) sortByPlace(photo int32, keypoints []int32) {
	const band = 64
	keys := make([]uint64, len(keypoints))
	for i, k := range keypoints {
		at := r.position(photo, k)
		keys[i] = uint64(uint16(at.y+band)/band)<<48 | uint64(uint16(at.x+1))<<32 | uint64(k)
	}
	slices.Sort(keys)
	for i, key := range keys {
		keypoints[i] = int32(uint32(key))
	}
}
