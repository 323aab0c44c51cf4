package core

import (
	"iter"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/target"
)

type builder = btfbuild.Builder

// The types that every builder starts with.
const (
	tInt btf.TypeID = iota + 1
	tUnsigned
	tPointer
	tOpaque
)

func start() *builder {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	b.Int("unsigned", 4, 0)
	b.Ptr(tInt)
	b.Fwd("opaque")
	return b
}

func unitOf(t *testing.T, b *builder, base *btf.Spec) *ctype.Unit {
	t.Helper()
	spec, err := btf.Parse(b.Encode(), base, parse.Limits{})
	require.NoError(t, err)
	return &ctype.Unit{Spec: spec, PointerSize: 8}
}

func kernelOf(t *testing.T, b *builder, modules ...*builder) *target.Kernel {
	t.Helper()
	spec := unitOf(t, b, nil).Spec
	return target.New(spec, func() iter.Seq2[string, *btf.Spec] {
		return func(yield func(string, *btf.Spec) bool) {
			for i, module := range modules {
				if !yield("m"+strconv.Itoa(i), unitOf(t, module, spec).Spec) {
					return
				}
			}
		}
	})
}

// A shape adds a type to an object or to a kernel.
type shape func(*builder) btf.TypeID

func plain(id btf.TypeID) shape { return func(*builder) btf.TypeID { return id } }

func unsigned(size uint32) shape {
	return func(b *builder) btf.TypeID { return b.Int("unsigned", size, 0) }
}

func enum(size uint32, enumerators ...string) shape {
	return func(b *builder) btf.TypeID { return b.Enum("colour", size, enumerators...) }
}

func (s shape) times(n uint32) shape {
	return func(b *builder) btf.TypeID { return b.Array(s(b), tInt, n) }
}

func (s shape) named() shape {
	return func(b *builder) btf.TypeID { return b.Typedef("named", s(b)) }
}

// in returns a struct that has a member of the shape for each name.
func (s shape) in(names ...string) shape {
	return func(b *builder) btf.TypeID {
		var members []btf.Member
		for i, name := range names {
			members = append(members, b.Member(name, s(b), 8*uint32(i)))
		}
		return b.Struct("holder", 8*uint32(len(names)), members...)
	}
}

// bits returns a struct whose member "a" is a bitfield.
func (s shape) bits(offset uint32, width uint8) shape {
	return func(b *builder) btf.TypeID { return b.Struct("holder", 16, b.Bits("a", s(b), offset, width)) }
}

// nested puts the shape into so many anonymous structs.
func (s shape) nested(levels int) shape {
	return func(b *builder) btf.TypeID {
		id := s(b)
		for range levels {
			b.Record(id).Name = 0
			id = b.Struct("holder", 8, b.Member("", id, 0))
		}
		return id
	}
}

func (s shape) query(t *testing.T, kind btf.RelocationKind, access string) *Query {
	t.Helper()
	b := start()
	r := btf.Relocation{Type: s(b), Access: b.AddName(access), Kind: kind}
	return Parse(unitOf(t, b, nil), r)
}

// put resolves a query on a kernel that has the shapes.
func put(t *testing.T, m *meter.Meter, q *Query, theirs ...shape) Result {
	t.Helper()
	b := start()
	for _, s := range theirs {
		s(b)
	}
	return NewResolver(kernelOf(t, b), m).Resolve(q)
}
