package feature

import "context"

// Extractor finds and describes the features of a picture in one step, as a
// network that sees the whole photo does. It must be safe for concurrent use.
type Extractor interface {
	// Extract returns a set of the picture's size, with the best features first
	// and none where the mask is 0.
	Extract(ctx context.Context, image *Image) (*Set, error)
}
