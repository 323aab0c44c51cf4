package zxdump

import (
	"encoding/binary"
	"iter"
	"slices"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// newest returns the struct of the newest known version of a topic that is there in full.
func (rs Records) newest(topic Topic) (data []byte, ok bool) {
	for version := knownVersions - 1; version >= 0; version-- {
		size, _ := topic.WithVersion(version).Size()
		if size == 0 {
			continue
		}
		if data, _ := rs.Info(topic.WithVersion(version)); len(data) >= size {
			return data[:size], true
		}
	}
	return nil, false
}

// infoAs reads a topic into a struct that mirrors its start. What an older version
// lacks stays zero.
func infoAs[T any](rs Records, topic Topic) (info T, ok bool) {
	data, ok := rs.newest(topic)
	if !ok {
		return info, false
	}
	whole := make([]byte, binary.Size(info))
	copy(whole, data)
	_, err := binary.Decode(whole, binary.LittleEndian, &info)
	return info, err == nil
}

// Runtime is zx_info_task_runtime_t. That of a job or a process sums all its threads,
// dead ones too.
type Runtime struct {
	CPU, Queue time.Duration
	// These two are zero before version 1.
	PageFault, LockContention time.Duration
}

// Runtime returns how the task has spent its time.
func (rs Records) Runtime() (_ Runtime, ok bool) { return infoAs[Runtime](rs, TopicTaskRuntime) }

// JobInfo is zx_info_job_t.
type JobInfo struct {
	ReturnCode                          int64 // if it has exited
	Exited, KillOnOOM, DebuggerAttached bool
}

// Status returns what [TopicJob] says.
func (j *Job) Status() (_ JobInfo, ok bool) { return infoAs[JobInfo](j.Records, TopicJob) }

// ProcessInfo is zx_info_process_t.
type ProcessInfo struct {
	ReturnCode int64         // if it has exited
	StartTime  time.Duration // on the monotonic clock, if it has started
	Flags      ProcessFlags
}

// ProcessFlags are ZX_INFO_PROCESS_FLAG_*.
type ProcessFlags uint32

// The flags of a process.
const (
	Started ProcessFlags = 1 << iota
	Exited
	DebuggerAttached
)

// Status returns what [TopicProcess] says.
func (p *Process) Status() (_ ProcessInfo, ok bool) {
	return infoAs[ProcessInfo](p.Records, TopicProcess)
}

// MemoryStats is what all versions of zx_info_task_stats_t have in common, in bytes.
type MemoryStats struct {
	Mapped, Private, Shared uint64
	// ScaledShared is the process's part of what it shares.
	ScaledShared uint64
}

// Stats returns what [TopicTaskStats] says.
func (p *Process) Stats() (_ MemoryStats, ok bool) {
	return infoAs[MemoryStats](p.Records, TopicTaskStats)
}

// Word returns a property that is one number, as all but [PropertyName] are.
func (p *Process) Word(property Property) (_ uint64, ok bool) {
	data, _ := p.Property(property)
	c := cursor.New(data, parse.LittleEndian)
	return c.U64(), !c.Short()
}

// A Handle is an entry of a process's handle table, zx_info_handle_extended_t.
type Handle struct {
	// Value is what the process knows the handle by.
	Value  uint32
	Type   ObjectType
	Rights uint32
	// Related is, for one end of a channel or the like, the other end.
	KOID, Related KOID
}

// Handles returns what [TopicHandleTable] says.
func (p *Process) Handles() (_ iter.Seq[Handle], ok bool) {
	table, ok := p.Info(TopicHandleTable)
	size, _ := TopicHandleTable.Size()
	return func(yield func(Handle) bool) {
		for entry := range slices.Chunk(table[:len(table)/size*size], size) {
			c := cursor.New(entry, parse.LittleEndian)
			h := Handle{Type: ObjectType(c.U32()), Value: c.U32(), Rights: c.U32()}
			c.Skip(4)
			// Zeros end a list that shrank while it was read.
			if h.KOID, h.Related = KOID(c.U64()), KOID(c.U64()); h.KOID != 0 && !yield(h) {
				return
			}
		}
	}, ok
}

// HandleStats is zx_info_process_handle_stats_t: the number of handles, by [ObjectType].
type HandleStats [64]uint32

// HandleStats returns what [TopicHandleStats] says.
func (p *Process) HandleStats() (_ HandleStats, ok bool) {
	return infoAs[HandleStats](p.Records, TopicHandleStats)
}
