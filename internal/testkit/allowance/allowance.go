// Package allowance holds a call to bounds on its stack, memory and work. It counts, and
// never times. It does not ask dumpcheck's own budget, and so sees what that overlooks.
package allowance

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// An Allowance is what one call may take. The counters are those of the whole process,
// so nothing else may run beside the call.
type Allowance struct {
	// Stack is in bytes. The runtime ends the process when a stack grows past it.
	Stack int
	// Allocated bounds the bytes that are allocated in all, and Held those in use at once.
	Allocated, Held uint64
	// Polls bounds how often the call asks whether its context has ended. A check asks at
	// each member, and at each read from a layer.
	Polls uint64
}

// Stack has room for the 64 layers that may nest, of which a container takes over 4 KiB, but
// not for ten thousand calls of a recursion.
const Stack = 1 << 20

// The errors of [Allowance.Run] wrap one of these.
var (
	ErrWork   = errors.New("too much work")
	ErrMemory = errors.New("too much memory")
)

// InProportion returns the allowance for an input of that size, under limits so low that
// nothing unpacks to more than a few MiB.
func InProportion(size int) Allowance {
	const constant, perByte = 48 << 20, 512 // the first pays for decompressors and what they unpack
	bytes := constant + perByte*uint64(size)
	return Allowance{Stack: Stack, Allocated: bytes, Held: bytes, Polls: 20_000 + 16*uint64(size)}
}

// Run calls work, and says which bound it passed. If work allocates more than it may hold,
// it is called once more, to see how much of that it does hold.
func (a Allowance) Run(work func(context.Context)) error {
	defer debug.SetMaxStack(debug.SetMaxStack(a.Stack))
	m := &meter{Context: context.Background(), Allowance: a}
	before := m.read(allocatedBytes)
	work(m)
	allocated := m.read(allocatedBytes) - before
	if allocated > a.Held && a.Held < a.Allocated && m.excess == nil {
		m.polls, m.weighing, m.idle = 0, true, m.inUse()
		work(m)
	}
	if allocated > a.Allocated && m.excess == nil {
		return fmt.Errorf("%w: it allocates %d bytes, but may allocate %d", ErrWork, allocated, a.Allocated)
	}
	return m.excess
}

const allocatedBytes, liveBytes = "/gc/heap/allocs:bytes", "/gc/heap/live:bytes"

// A meter is a context that ends when its allowance is used up.
type meter struct {
	context.Context
	Allowance

	mutex  sync.Mutex
	sample [1]metrics.Sample
	polls  uint64
	excess error

	weighing  bool
	idle      uint64 // what was in use before the call
	weighedAt uint64 // what had been allocated when the heap was last weighed
}

func (m *meter) Err() error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch m.polls++; {
	case m.excess != nil:
	case m.polls > m.Polls:
		m.excess = fmt.Errorf("%w: it goes on after %d reads and members", ErrWork, m.Polls)
	case m.weighing && m.read(allocatedBytes)-m.weighedAt > m.Held/4:
		if inUse := m.inUse(); inUse > m.idle+m.Held {
			m.excess = fmt.Errorf("%w: it holds %d bytes at once, but may hold %d", ErrMemory, inUse-m.idle, m.Held)
		}
	}
	if m.excess != nil {
		return context.Canceled
	}
	return nil
}

func (m *meter) inUse() uint64 {
	live := InUse()
	m.weighedAt = m.read(allocatedBytes)
	return live
}

// InUse returns the bytes of the heap that the process can still reach.
func InUse() uint64 {
	runtime.GC()
	runtime.GC() // a pool lets go only the second time
	return new(meter).read(liveBytes)
}

func (m *meter) read(name string) uint64 {
	m.sample[0].Name = name
	metrics.Read(m.sample[:])
	return m.sample[0].Value.Uint64()
}
