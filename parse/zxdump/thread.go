package zxdump

import (
	"fmt"
	"time"
)

// ThreadInfo is zx_info_thread_t.
type ThreadInfo struct {
	State ThreadState
	// Channel is whose answer to an exception the thread waits for.
	Channel ExceptionChannel
	// Affinity has a bit for each CPU that the thread may run on.
	Affinity [8]uint64
}

// Status returns what [TopicThread] says.
func (t *Thread) Status() (_ ThreadInfo, ok bool) { return infoAs[ThreadInfo](t.Records, TopicThread) }

// ThreadState is a zx_thread_state_t. Its second byte says what a thread is blocked on.
type ThreadState uint32

// The basic states, ZX_THREAD_STATE_*.
const (
	ThreadNew ThreadState = iota
	ThreadRunning
	ThreadSuspended
	ThreadBlocked
	ThreadDying
	ThreadDead
)

// Basic returns the state without its reason.
func (s ThreadState) Basic() ThreadState { return s & 0xff }

func (s ThreadState) String() string {
	reasons := [...]string{1: "exception", "sleep", "futex", "port", "channel", "wait_one", "wait_many", "interrupt", "pager"}
	switch reason := s >> 8; {
	case s <= ThreadDead:
		return [...]string{"new", "running", "suspended", "blocked", "dying", "dead"}[s]
	case s.Basic() == ThreadBlocked && reason < ThreadState(len(reasons)):
		return "blocked in " + reasons[reason]
	}
	return fmt.Sprintf("state %#x", uint32(s))
}

// ExceptionChannel is a ZX_EXCEPTION_CHANNEL_TYPE_*. The zero value stands for none.
type ExceptionChannel uint32

func (c ExceptionChannel) String() string {
	if names := [...]string{"none", "debugger", "thread", "process", "job", "job debugger"}; c < ExceptionChannel(len(names)) {
		return names[c]
	}
	return fmt.Sprint("channel type ", uint32(c))
}

// ThreadStats is zx_info_thread_stats_t.
type ThreadStats struct {
	Runtime time.Duration
	// LastCPU is -1 if the thread has never run.
	LastCPU int32
}

// Stats returns what [TopicThreadStats] says.
func (t *Thread) Stats() (_ ThreadStats, ok bool) {
	return infoAs[ThreadStats](t.Records, TopicThreadStats)
}
