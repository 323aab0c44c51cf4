package btf

import (
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// ExtSectionName is the name of the ELF section that holds an [Ext].
const ExtSectionName = ".BTF.ext"

// An Ext is the content of .BTF.ext. Its type ids and name offsets are those of the
// same object's BTF. The zero value is empty and little-endian.
//
//	header  the first 8 bytes of BTF's, then a u32 offset and length for the function
//	        info, the line info and, if hdr_len is 32 or more, the CO-RE relocations
//	part    u32 size of a record, then blocks to its end; or nothing at all
//	block   u32 name of an ELF section, u32 count, and that many records
type Ext struct {
	Order parse.Order
	Flags uint8
	// Classic leaves the fields of the relocations out of the header, and so the
	// relocations out of the section.
	Classic bool
	// HeaderTail follows the known fields of the header.
	HeaderTail []byte

	Funcs       ExtPart[FuncInfo]
	Lines       ExtPart[LineInfo]
	Relocations ExtPart[Relocation]

	// Placement lists the parts in the order of the file. If it is nil they lie end
	// to end, in the order of their fields.
	Placement []ExtPlacement
	// Trailer follows the last part.
	Trailer []byte
}

// ExtPartID names one of the parts after the header of an [Ext].
type ExtPartID uint8

// The parts, in the order of their fields in the header.
const (
	FuncPart ExtPartID = iota
	LinePart
	RelocationPart
)

func (p ExtPartID) String() string {
	return [...]string{"function info", "line info", "CO-RE info"}[p]
}

// Fields returns where the part's offset and length lie in the header.
func (p ExtPartID) Fields() rule.Span {
	return rule.Span{Offset: preambleSize + 8*int64(p), Length: 8}
}

// An ExtPlacement says where a part lies.
type ExtPlacement struct {
	Part ExtPartID
	// Gap precedes the part.
	Gap []byte
	// EmptyAt is the offset that the header gives if the part is absent.
	EmptyAt uint32
}

// An ExtRecord is a record of one of the parts.
type ExtRecord interface {
	FuncInfo | LineInfo | Relocation
}

// An ExtPart holds the records of one sort.
type ExtPart[R ExtRecord] struct {
	// Span is where the part lies. The encoder ignores it.
	Span rule.Span
	// RecordSize may be more than the known fields take. If it is 0, the encoder takes
	// their size, or leaves the part out if it has no blocks.
	RecordSize uint32
	Blocks     []ExtBlock[R]
}

// An ExtBlock holds the records about one ELF section.
type ExtBlock[R ExtRecord] struct {
	// Span is where the block lies. The encoder ignores it.
	Span    rule.Span
	Section NameOffset
	Records []R
	// Tails are the bytes of each record after its known fields, end to end. The
	// encoder writes zeros for what is missing.
	Tails []byte
}

const blockHeadSize = 8

// RecordSpan returns where a record of a parsed block lies.
func (b *ExtBlock[R]) RecordSpan(i int) rule.Span {
	size := (b.Span.Length - blockHeadSize) / int64(len(b.Records))
	return b.Span.Field(blockHeadSize+int64(i)*size, size)
}

// A FuncInfo gives the function that starts at an instruction: struct bpf_func_info.
type FuncInfo struct {
	// Instruction counts bytes from the start of the ELF section, as in all records.
	Instruction uint32
	Type        TypeID
}

// A LineInfo gives the source of the code from an instruction on: struct bpf_line_info.
type LineInfo struct {
	Instruction uint32
	File        NameOffset
	Text        NameOffset
	Line        uint32 // 22 bits
	Column      uint16 // 10 bits
}

const columnBits = 10

// A Relocation asks the loader to fit an instruction to the running kernel's types:
// struct bpf_core_relo.
type Relocation struct {
	Instruction uint32
	Type        TypeID
	// Access is a path into the type, such as "0:2:1".
	Access NameOffset
	Kind   RelocationKind
}

// RelocationKind says what a relocation asks about: enum bpf_core_relo_kind.
type RelocationKind uint32

// The known kinds of relocation.
const (
	FieldOffset RelocationKind = iota
	FieldSize
	FieldExists
	FieldSigned
	FieldLeftShift
	FieldRightShift
	TypeLocalID
	TypeTargetID
	TypeExists
	TypeSize
	EnumeratorExists
	EnumeratorValue
	TypeMatches
)
