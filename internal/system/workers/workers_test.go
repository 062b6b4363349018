package workers

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestIdleThreadsHelpWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const threads, tasks, parts = 3, 4, 30
		var busy, done atomic.Int32
		start := time.Now()
		err := Each(t.Context(), threads, tasks, func(ctx context.Context, _ int) error {
			return Share(ctx, parts, func(int) error {
				if busy.Add(1) > threads {
					t.Error("more work is under way than there are threads")
				}
				time.Sleep(time.Second)
				busy.Add(-1)
				done.Add(1)
				return nil
			})
		})
		// The clock is simulated. Unhelped, the last task would end after 60 s.
		if took := time.Since(start); err != nil || done.Load() != tasks*parts || took > 42*time.Second {
			t.Errorf("%d parts in %v: %v", done.Load(), took, err)
		}
	})
}

func TestAnyPartCanFailTheWhole(t *testing.T) {
	broken := errors.New("broken")
	for failing := range 8 {
		err := Each(t.Context(), 4, 1, func(ctx context.Context, _ int) error {
			return Share(ctx, 8, func(i int) error {
				if i == failing {
					return broken
				}
				return nil
			})
		})
		if !errors.Is(err, broken) {
			t.Errorf("part %d: got %v", failing, err)
		}
	}
}
