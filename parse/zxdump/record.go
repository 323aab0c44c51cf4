package zxdump

import (
	"bytes"
	gabi "debug/elf"
	"fmt"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// Kind says where a record comes from.
type Kind uint8

// The kinds of records.
const (
	InfoRecord     Kind = iota // zx_object_get_info on the task
	PropertyRecord             // zx_object_get_property
	StateRecord                // zx_thread_read_state
	KernelRecord               // zx_object_get_info on the kernel's info resource
	SystemRecord               // a JSON object that describes the system
	DateRecord                 // 64-bit seconds since 1970
	RemarkRecord               // whatever the user attached
)

// A Record is one note of a core, or one member of a job's stub.
type Record struct {
	// Header is where the note's or the member's header lies. The data follows.
	// Writers ignore it.
	Header rule.Span
	Kind   Kind
	// Type is the [Topic], [Property] or [State], and otherwise 0.
	Type uint32
	// Label is what follows "ZirconDump." in the name of a remark.
	Label string
	Data  []byte
}

func (r Record) String() string {
	switch r.Kind {
	case InfoRecord:
		return Topic(r.Type).String()
	case PropertyRecord:
		if Property(r.Type) == PropertyName {
			return "ZX_PROP_NAME"
		}
		return fmt.Sprint("property ", r.Type)
	case StateRecord:
		return fmt.Sprint("thread state ", r.Type)
	case KernelRecord:
		return "the kernel's " + Topic(r.Type).String()
	case SystemRecord:
		return systemName
	case DateRecord:
		return dateName
	}
	return "remark " + text.Name(r.Label).String()
}

// IsInfo reports whether the record is the task's answer for exactly that topic.
func (r Record) IsInfo(topic Topic) bool { return r.Kind == InfoRecord && Topic(r.Type) == topic }

// IsProperty reports whether the record is that property.
func (r Record) IsProperty(p Property) bool { return r.Kind == PropertyRecord && Property(r.Type) == p }

const (
	kernelName   = "ZirconKernelInfo"
	systemName   = "ZirconSystem.json"
	dateName     = "ZirconDumpDate"
	remarkPrefix = "ZirconDump."
)

// A series is the records of one kind and one type of task, which share a name.
type series struct {
	name string
	of   ObjectType
	kind Kind
}

// allSeries lacks the remarks, each of which has a name of its own.
func allSeries() [12]series {
	return [...]series{
		{"ZirconThreadInfo", ThreadObject, InfoRecord},
		{"ZirconThreadProperty", ThreadObject, PropertyRecord},
		{"ZirconThreadState", ThreadObject, StateRecord},
		{"ZirconProcessInfo", ProcessObject, InfoRecord},
		{"ZirconProcessProperty", ProcessObject, PropertyRecord},
		{kernelName, ProcessObject, KernelRecord},
		{systemName, ProcessObject, SystemRecord},
		{dateName, ProcessObject, DateRecord},
		{"ZirconJobInfo", JobObject, InfoRecord},
		{"ZirconJobProperty", JobObject, PropertyRecord},
		{kernelName, JobObject, KernelRecord},
		{systemName, JobObject, SystemRecord},
	}
}

func remark(name []byte) (_ Record, ok bool) {
	label, ok := bytes.CutPrefix(name, []byte(remarkPrefix))
	if !ok || len(label) == 0 {
		return Record{}, false
	}
	return Record{Kind: RemarkRecord, Label: string(label)}, true
}

// NoteRecord returns the record in a note, and whether it belongs to the process or
// to a thread. It fails if the note's name is not one of Zircon's.
func NoteRecord(n *core.Note) (r Record, of ObjectType, ok bool) {
	owner := n.Owner()
	for _, s := range allSeries() {
		if s.of != JobObject && s.name == string(owner) {
			return Record{Header: n.Header, Kind: s.kind, Type: uint32(n.Type), Data: n.Desc}, s.of, true
		}
	}
	r, ok = remark(owner)
	r.Header, r.Data = n.Header, n.Desc
	return r, ProcessObject, ok
}

// MemberRecord returns the record that a member of that name is, without its data. It
// fails if the name is not that of a member of a stub.
func MemberRecord(name []byte) (_ Record, ok bool) {
	if string(name) == systemName {
		return Record{Kind: SystemRecord}, true
	}
	prefix, digits, _ := bytes.Cut(name, []byte("."))
	for _, s := range allSeries() {
		if s.of == JobObject && s.name == string(prefix) {
			number, err := strconv.ParseUint(string(digits), 10, 32)
			return Record{Kind: s.kind, Type: uint32(number)}, err == nil
		}
	}
	return remark(name)
}

// name returns the record's name as a note or as a member.
func (r Record) name(of ObjectType) (string, error) {
	if r.Kind == RemarkRecord && of != ThreadObject {
		if r.Label == "" || len(r.Label) > maxLabel || strings.ContainsAny(r.Label, "\x00\n/") {
			return "", fmt.Errorf("the label of %s cannot be part of a file's name", r)
		}
		return remarkPrefix + r.Label, nil
	}
	for _, s := range allSeries() {
		if s.of == of && s.kind == r.Kind {
			if of == JobObject && r.Kind != SystemRecord {
				return fmt.Sprint(s.name, ".", r.Type), nil
			}
			return s.name, nil
		}
	}
	return "", fmt.Errorf("a %s cannot have %s", of, r)
}

// maxLabel keeps the name of a remark within what file systems allow, so that ar can
// unpack it.
const maxLabel = 255 - len(remarkPrefix)

func (r Record) note(of ObjectType) (core.Note, error) {
	name, err := r.name(of)
	return core.NewNote(name, gabi.NType(r.Type), r.Data), err
}
