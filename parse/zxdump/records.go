package zxdump

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// Records are all that a dump says about one task, in the order of the dump. A writer
// may leave anything out, so each look-up says whether it found something. Of
// repeated records it finds the first.
type Records []Record

func (rs Records) index(kind Kind, recordType uint32) int {
	return slices.IndexFunc(rs, func(r Record) bool { return r.Kind == kind && r.Type == recordType })
}

func (rs Records) find(kind Kind, recordType uint32) (data []byte, ok bool) {
	if i := rs.index(kind, recordType); i >= 0 {
		return rs[i].Data, true
	}
	return nil, false
}

// Set replaces the data of the record of that kind and type, or adds the record. It
// always adds a remark.
func (rs *Records) Set(r Record) {
	if i := rs.index(r.Kind, r.Type); i >= 0 && r.Kind != RemarkRecord {
		(*rs)[i] = r
	} else {
		*rs = append(*rs, r)
	}
}

// Info returns the raw answer for a topic in exactly that version. It can be longer
// than the topic's struct.
func (rs Records) Info(topic Topic) (data []byte, ok bool) { return rs.find(InfoRecord, uint32(topic)) }

// Property returns the raw value of a property.
func (rs Records) Property(p Property) (data []byte, ok bool) {
	return rs.find(PropertyRecord, uint32(p))
}

// HandleBasic is zx_info_handle_basic_t.
type HandleBasic struct {
	KOID KOID
	// Rights are those that the writer of the dump had.
	Rights uint32
	Type   ObjectType
	// Related is the parent of a job, the job of a process, or the process of a thread.
	Related KOID
}

// HandleBasic returns what identifies the task.
func (rs Records) HandleBasic() (_ HandleBasic, ok bool) {
	data, _ := rs.Info(TopicHandleBasic)
	if len(data) < handleBasicSize {
		return HandleBasic{}, false
	}
	c := cursor.New(data, parse.LittleEndian)
	return HandleBasic{KOID: KOID(c.U64()), Rights: c.U32(), Type: ObjectType(c.U32()), Related: KOID(c.U64())}, true
}

// SetHandleBasic sets what identifies the task.
func (rs *Records) SetHandleBasic(h HandleBasic) {
	var b cursor.Builder
	b.U64(uint64(h.KOID))
	b.U32(h.Rights)
	b.U32(uint32(h.Type))
	b.U64(uint64(h.Related))
	b.Align(handleBasicSize)
	rs.Set(Record{Kind: InfoRecord, Type: uint32(TopicHandleBasic), Data: b.Data})
}

// KOID returns the task's KOID, or 0 if the dump does not give it.
func (rs Records) KOID() KOID {
	h, _ := rs.HandleBasic()
	return h.KOID
}

// Name returns the task's name, which is empty if the dump does not give it.
func (rs Records) Name() string {
	data, _ := rs.Property(PropertyName)
	return string(cursor.UntilNUL(data[:min(len(data), nameSize)]))
}

// Date returns when a process was dumped.
func (rs Records) Date() (_ time.Time, ok bool) {
	data, _ := rs.find(DateRecord, 0)
	c := cursor.New(data, parse.LittleEndian)
	seconds := int64(c.U64())
	return time.Unix(seconds, 0).UTC(), !c.Short()
}

// KOIDs returns the list for [TopicProcessThreads], [TopicJobChildren] or
// [TopicJobProcesses], without the zeros that end one that shrank while it was read.
// Dumps leave an empty list out.
func (rs Records) KOIDs(topic Topic) []KOID {
	data, _ := rs.Info(topic)
	koids := make([]KOID, 0, len(data)/koidSize)
	for c := cursor.New(data, parse.LittleEndian); c.Len() >= koidSize; {
		if koid := KOID(c.U64()); koid != 0 {
			koids = append(koids, koid)
		}
	}
	return koids
}

// list adds a task to one of its parent's lists.
func (rs *Records) list(topic Topic, koid KOID) {
	data, _ := rs.Info(topic)
	rs.Set(Record{Kind: InfoRecord, Type: uint32(topic), Data: binary.LittleEndian.AppendUint64(data, uint64(koid))})
}

// adopt makes the two tasks name each other.
func (rs *Records) adopt(topic Topic, child *Records) {
	if h, ok := child.HandleBasic(); ok {
		rs.list(topic, h.KOID)
		h.Related = rs.KOID()
		child.SetHandleBasic(h)
	}
}

func newRecords(of ObjectType, koid KOID, name string) (rs Records) {
	rs.SetHandleBasic(HandleBasic{KOID: koid, Type: of})
	var b cursor.Builder
	b.Fixed(name, nameSize-1)
	b.U8(0)
	return append(rs, Record{Kind: PropertyRecord, Type: uint32(PropertyName), Data: b.Data})
}
