// Package ordered does jobs in parallel, and hands their results over in order.
package ordered

import (
	"context"
	"iter"
	"sync"
)

// lookahead is how many items per worker may be done while an earlier one is not.
const lookahead = 64

// A task is one item on its way through a worker to the caller.
type task[In, Out any] struct {
	item In
	done chan Out
}

// Map calls work for each item, on so many goroutines, and visit for each result, on
// the caller's. It stops at the first error of visit or at the end of ctx, and returns
// only when no work is running.
func Map[In, Out any](ctx context.Context, items iter.Seq[In], workers int, work func(context.Context, In) Out, visit func(Out) error) error {
	todo, inOrder := make(chan task[In, Out], workers*lookahead), make(chan task[In, Out], workers*lookahead)
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	running.Go(func() {
		defer close(inOrder)
		defer close(todo)
		for item := range items {
			t := task[In, Out]{item, make(chan Out, 1)}
			select {
			case inOrder <- t:
				todo <- t
			case <-ctx.Done():
				return
			}
		}
	})
	for range workers {
		running.Go(func() {
			for t := range todo {
				t.done <- work(ctx, t.item)
			}
		})
	}
	for t := range inOrder {
		result := <-t.done
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(result); err != nil {
			return err
		}
	}
	return ctx.Err()
}
