// Package aliked runs ALIKED: densely in strips as far as the scores, and from
// there only at the keypoints.
package aliked

import (
	"context"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// Image is a picture with three planes of values from 0 to 1.
type Image struct {
	Width, Height int
	// Row writes one row of one plane.
	Row func(dst []float32, plane, y int)
	// Allows reports whether a keypoint may lie at a pixel.
	Allows func(x, y float32) bool
}

// Point is a keypoint, in the image's pixels.
type Point struct{ X, Y, Score float32 }

// Network is safe for concurrent use.
type Network struct {
	fine, coarse, score, offsets, describe session.Session
	workspaces                             sync.Pool
}

// New loads the graphs into a group.
func New(group *session.Group, graphs *weights.ALIKED) *Network {
	open := group.Open
	n := &Network{
		fine: open(graphs.Fine), coarse: open(graphs.Coarse), score: open(graphs.Score),
		offsets: open(graphs.Offsets), describe: open(graphs.Describe),
	}
	n.workspaces.New = func() any { return &workspace{Network: n} }
	return n
}

// Extract returns at most count keypoints that score above minScore, the best
// first, and their descriptors, which are not of unit length.
func (n *Network) Extract(ctx context.Context, image Image, count int, minScore float32) ([]Point, []float32, error) {
	w := n.workspaces.Get().(*workspace)
	defer n.workspaces.Put(w)
	if err := w.encode(ctx, image); err != nil {
		return nil, nil, err
	}
	if err := w.scorePixels(ctx); err != nil {
		return nil, nil, err
	}
	points := w.keypoints(count, minScore)
	descriptors, err := w.descriptors(points)
	return points, descriptors, err
}

// workspace is the memory of one call of Extract.
type workspace struct {
	*Network
	image Image
	// The maps cover the image and a border, which makes each side a multiple of 32.
	width, height, left, top int

	// The first level is kept as the first block's output, which is half its size.
	levels, shares [4]grid
	pooled, scores grid
	strips         [6]grid
}

// grid is a map: planes of rows of pixels of some values.
type grid struct {
	data                          []float32
	planes, height, width, values int
}

func (g *grid) reset(planes, height, width, values int) {
	*g = grid{session.Resize(g.data, planes*height*width*values), planes, height, width, values}
}

func (g *grid) rows(plane, y, count int) []float32 {
	return g.data[(plane*g.height+y)*g.width*g.values:][:count*g.width*g.values]
}

func (g *grid) pixel(x, y int) []float32 { return g.data[(y*g.width+x)*g.values:][:g.values] }

func (g *grid) tensor() session.Tensor {
	if g.values > 1 {
		return session.Shaped(g.data, 1, g.height, g.width, g.values)
	}
	return session.Shaped(g.data, 1, g.planes, g.height, g.width)
}

// between returns the two of a level's size samples that pixel i of full lies
// between, and the weight of the second. The outermost of both coincide.
func between(i, size, full int) (first, second int, weight float32) {
	at := float32(size-1) / float32(full-1) * float32(i)
	first = min(int(at), size-1)
	return first, min(first+1, size-1), at - float32(first)
}
