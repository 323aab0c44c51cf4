package kctree

import (
	"cmp"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/base/jsonkey"
	"github.com/dumpcheck/dumpcheck/internal/layout/kctypes"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// A layout says how to read the data of one type.
type layout struct {
	name   string
	shape  kctypes.Shape
	fields []kctypes.Field // in the order of their ends, with distinct names
}

var (
	bytesLayout      = layout{shape: kctypes.Opaque}
	describedLayouts = [...]layout{
		kcdata.DescribedString: {shape: kctypes.Text},
		kcdata.DescribedUint32: {shape: kctypes.Scalar, fields: []kctypes.Field{{Kind: kcdata.Uint32, Count: 1}}},
		kcdata.DescribedUint64: {shape: kctypes.Scalar, fields: []kctypes.Field{{Kind: kcdata.Uint64, Count: 1}}},
		kcdata.DescribedInt32:  {shape: kctypes.Scalar, fields: []kctypes.Field{{Kind: kcdata.Int32, Count: 1}}},
		kcdata.DescribedInt64:  {shape: kctypes.Scalar, fields: []kctypes.Field{{Kind: kcdata.Int64, Count: 1}}},
		kcdata.DescribedBinary: {shape: kctypes.Opaque},
	}
)

func describedLayout(t kcdata.Type) *layout { return &describedLayouts[t] }

// maxOverlap is how often, on average, the fields of a defined type may cover each
// byte. It leaves room for unions, and keeps the tree in proportion to the input.
const maxOverlap = 8

func definedLayout(d kcdata.Definition) *layout {
	l := &layout{name: d.Name, shape: kctypes.Struct, fields: make([]kctypes.Field, 0, len(d.Fields))}
	keys := jsonkey.Set{}
	for _, f := range d.Fields {
		if count, _ := f.Shape(); f.Kind.Size() > 0 {
			l.fields = append(l.fields, kctypes.Field{
				Name: keys.Unique(f.Name), Kind: f.Kind, Offset: int(f.Offset), Count: int(count), IsArray: f.Flags&kcdata.FieldArray != 0,
			})
		}
	}
	slices.SortStableFunc(l.fields, func(a, b kctypes.Field) int { return cmp.Compare(a.End(), b.End()) })
	covered := 0
	for _, f := range l.fields {
		if covered += max(f.End()-f.Offset, 1); covered > maxOverlap*max(f.End(), 1) {
			return &layout{name: d.Name, shape: kctypes.Opaque}
		}
	}
	return l
}

// number reads the first value of b. If it is signed, it is sign-extended.
func number(kind kcdata.FieldKind, b []byte) (v uint64, signed bool) {
	switch le := parse.LittleEndian; kind {
	case kcdata.Int8:
		return uint64(int8(b[0])), true
	case kcdata.Int16:
		return uint64(int16(le.Uint16(b))), true
	case kcdata.Int32:
		return uint64(int32(le.Uint32(b))), true
	case kcdata.Uint16:
		return uint64(le.Uint16(b)), false
	case kcdata.Uint32:
		return uint64(le.Uint32(b)), false
	case kcdata.Int64, kcdata.Uint64:
		return le.Uint64(b), kind == kcdata.Int64
	}
	return uint64(b[0]), false
}
