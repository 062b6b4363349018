package weights

import (
	"fmt"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights/internal/checkpoint"
)

// reader hands out a checkpoint's tensors. It keeps the first error, and gives
// zeros from then on.
type reader struct {
	checkpoint *checkpoint.Checkpoint
	used       map[string]bool
	err        error
}

// read lets build take the tensors of a checkpoint, and checks that it took all.
func (n Network) read(data []byte, build func(*reader)) error {
	c, err := checkpoint.Parse(data)
	if err != nil {
		return err
	}
	r := reader{checkpoint: c, used: map[string]bool{}}
	build(&r)
	for _, name := range c.Names() {
		if r.err == nil && !r.used[name] && !strings.HasSuffix(name, ".num_batches_tracked") {
			r.err = fmt.Errorf("the tensor %q has no place in it", name)
		}
	}
	if r.err != nil {
		return fmt.Errorf("not a checkpoint of %s: %w", n.Name, r.err)
	}
	return nil
}

func (r *reader) tensor(name string, shape ...int) (values []float32) {
	if r.err == nil {
		r.used[name] = true
		values, r.err = r.checkpoint.Tensor(name, shape...)
	}
	if r.err != nil {
		size := 1
		for _, n := range shape {
			size *= n
		}
		return make([]float32, size)
	}
	return values
}
