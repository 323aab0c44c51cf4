package kdumpcases

import (
	"math"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/flattened"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

func flattenedForm(s *cases.Suite) {
	const headerSize, recordHeader = 4096, 16
	plain := dump()
	areas := areasOf(plain)
	record := func(at rule.Span) flattened.Record {
		return flattened.Record{Offset: at.Offset, Data: plain[at.Offset:at.End()]}
	}
	var records []flattened.Record
	for _, area := range []rule.Span{areas.Header, areas.Notes, areas.SubHeader, areas.Existing, areas.Dumped, areas.Data, areas.Descriptors} {
		records = append(records, record(area))
	}
	sound := flattened.Encode(records...)
	number := func(offset int64, value uint64) []byte {
		return cases.Set(sound, parse.BigEndian, rule.Span{Offset: offset, Length: 8}, value)
	}
	wrong := flattened.Record{Offset: areas.Data.End() - 1, Data: []byte{^plain[len(plain)-1]}}
	lastRecord := int64(len(sound)) - recordHeader - areas.Descriptors.Length - recordHeader

	s.Valid("flat", "records in makedumpfile's order, which leave holes", sound)
	s.Valid("flat-one-record", "the whole dump is one record", flattened.Encode(flattened.Record{Data: plain}))
	backward := slices.Clone(records)
	slices.Reverse(backward)
	s.Valid("flat-backward", "the header is the last record", flattened.Encode(backward...))
	s.Valid("flat-mended-later", "a wrong byte is overwritten by a later record", flattened.Encode(slices.Insert(slices.Clone(records), 0, wrong)...))
	s.Invalid("flat-spoilt-later", "a later record overwrites a byte of a page", flattened.Encode(append(slices.Clone(records), wrong)...), "kdump.page-data")
	s.Invalid("flat-record-lost", "the record with the descriptors is missing", flattened.Encode(records[:len(records)-1]...), "kdump.unwritten")
	s.Invalid("flat-header-lost", "the record with the dump's header is missing", flattened.Encode(records[1:]...), "flattened.content")
	s.Invalid("flat-no-records", "the end record follows the header", flattened.Encode(), "flattened.content")
	s.Invalid("flat-type-2", "the header's type is 2", number(16, 2), "flattened.header")
	s.Valid("flat-version-2", "the header's version is 2", number(24, 2), "flattened.version")
	s.Valid("flat-trailing-byte", "one byte follows the end record", cases.Extend(sound, 0), "flattened.trailing-bytes")
	s.Valid("flat-far-record", "a record lies a terabyte past the dump", flattened.Encode(append(slices.Clone(records), flattened.Record{Offset: 1 << 40, Data: []byte{1}})...), "kdump.unclaimed-bytes")
	s.Invalid("flat-size-0", "a record has no bytes", number(headerSize+8, 0), "flattened.record")
	s.Invalid("flat-size-negative", "only the size of a record is -1", number(headerSize+8, math.MaxUint64), "flattened.record")
	s.Invalid("flat-offset-negative", "only the offset of the last record is -1", number(lastRecord, math.MaxUint64), "flattened.record", "kdump.unwritten")
	s.Invalid("flat-cut-in-header", "the header lacks its last byte", sound[:headerSize-1], "flattened.truncated")
	s.Invalid("flat-cut-in-record", "the last record lacks a descriptor", cases.Cut(sound, recordHeader+descriptorSize), "flattened.truncated", "kdump.unwritten")
	s.Invalid("flat-no-end", "all of the dump is there, but not the end record", cases.Cut(sound, recordHeader), "flattened.truncated")
	s.Invalid("flat-cut-in-end", "the end record lacks its last byte", cases.Cut(sound, 1), "flattened.truncated")
}
