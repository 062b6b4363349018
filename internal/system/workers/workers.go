// Package workers spreads work over a fixed number of threads. Those that run out
// of tasks help with the tasks still under way.
package workers

import (
	"cmp"
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// idle holds a token for each thread that has no work.
type idle chan struct{}

type idleKey struct{}

// Each calls work for 0 to n-1, starting them in order, and stops at the first error.
func Each(ctx context.Context, threads, n int, work func(ctx context.Context, i int) error) error {
	spare := make(idle, threads)
	group, ctx := errgroup.WithContext(context.WithValue(ctx, idleKey{}, spare))
	var next atomic.Int64
	for range threads {
		group.Go(func() error {
			defer func() { spare <- struct{}{} }()
			return drain(ctx, &next, n, func(i int) error { return work(ctx, i) })
		})
	}
	return group.Wait()
}

// Share calls work for 0 to n-1 on the caller's thread. Within a task of
// [Each], any idle threads join in.
func Share(ctx context.Context, n int, work func(i int) error) error {
	spare, _ := ctx.Value(idleKey{}).(idle)
	var helpers errgroup.Group
	var next atomic.Int64
	err := drain(ctx, &next, n, func(i int) error {
		select {
		case token := <-spare:
			helpers.Go(func() error {
				defer func() { spare <- token }()
				return drain(ctx, &next, n, work)
			})
		default:
		}
		return work(i)
	})
	return cmp.Or(err, helpers.Wait())
}

func drain(ctx context.Context, next *atomic.Int64, n int, work func(i int) error) error {
	for ctx.Err() == nil {
		i := int(next.Add(1) - 1)
		if i >= n {
			return nil
		}
		if err := work(i); err != nil {
			return err
		}
	}
	return ctx.Err()
}
