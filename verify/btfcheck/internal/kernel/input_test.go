package kernel

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/reading"
)

type builder = btfbuild.Builder

const tInt btf.TypeID = 1

// with returns an INT, and what edit makes of it.
func with(edit func(b *builder)) []byte {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	edit(b)
	return b.Encode()
}

func specOf(t *testing.T, data []byte) *btf.Spec {
	t.Helper()
	spec, err := btf.Parse(data, nil, parse.Limits{})
	require.NoError(t, err)
	return spec
}

func loadOn(v Version, data []byte) *rule.Finding {
	return Load(data, parse.LittleEndian, v, parse.Limits{})
}

// ruleOf returns the rule of a refusal, if there is one.
func ruleOf(f *rule.Finding) rule.ID {
	if f == nil {
		return ""
	}
	return f.Rule
}

// locked adds a struct of a lock and of one more member.
func locked(b *builder, t btf.TypeID, bitOffset uint32) btf.TypeID {
	return b.Struct("holder", 64, b.Member("lock", b.Struct("bpf_spin_lock", 4), 0), b.Bits("other", t, bitOffset, 0))
}

// listed adds a struct with a node of the given size, and one with a list of it.
func listed(b *builder, nodeSize uint32) (holder btf.TypeID) {
	b.Struct("item", nodeSize, b.Member("link", b.Struct("bpf_list_node", nodeSize), 0))
	holder = locked(b, b.Struct("bpf_list_head", 16), 64)
	b.DeclTag("contains:item:link", holder, 1)
	return holder
}

// None of these releases was booted: the verdicts are those of the table.
func TestWhatAnOldReleaseLacks(t *testing.T) {
	alone := func(name string) func(*builder) {
		return func(b *builder) { b.Struct("s", 8, b.Member("m", b.Struct(name, 8), 0)) }
	}
	lateVar := func(b *builder, first btf.TypeID) {
		b.Datasec(".data", 12, btf.Entry{Var: b.Next() + 1, Size: 8}, btf.Entry{Var: b.Next() + 3, Offset: 8, Size: 4})
		b.Var("first", first, btf.Static)
		b.Var("constant", b.Const(tInt), btf.Static)
	}
	for _, test := range []struct {
		name, release string
		want          rule.ID
		add           func(*builder)
	}{
		{"INT of 64 bits", "5.0", "", func(b *builder) { b.Int("long", 8, 0) }},
		{"INT of 72 bits", "5.0", tooNew.id, func(b *builder) { b.Int("wide", 9, 0) }},
		{"first FUNC_PROTO", "4.20", tooNew.id, func(b *builder) { b.Proto(tInt) }},
		{"enum of 4 bytes", "5.3", "", func(b *builder) { b.Enum("e", 4) }},
		{"enum of 8 bytes", "5.3", tooNew.id, func(b *builder) { b.Enum("e", 8) }},
		{"global VAR", "5.5", "", func(b *builder) { b.Var("v", tInt, btf.Global) }},
		{"static FUNC", "5.5", "", func(b *builder) {
			b.Func("f", b.Next()+1, btf.Static)
			b.Proto(tInt)
		}},
		{"global FUNC", "5.5", tooNew.id, func(b *builder) { b.Func("f", b.Proto(tInt), btf.Global) }},
		{"dot in a VAR", "5.9", "", func(b *builder) { b.Var("f.count", tInt, btf.Static) }},
		{"dot in a FWD", "5.9", nameSpelling.id, func(b *builder) { b.Fwd("f.1") }},
		{"tag after a CONST", "5.18", "", func(b *builder) { b.Const(b.TypeTag("t", tInt)) }},
		{"later VAR after an int", "6.1.19", "", func(b *builder) { lateVar(b, tInt) }},
		{"later VAR after a pointer", "6.1.19", tooNew.id, func(b *builder) {
			lateVar(b, b.Next()+4)
			b.Ptr(tInt)
		}},
		{"later VAR after a pointer", "6.1.20", "", func(b *builder) {
			lateVar(b, b.Next()+4)
			b.Ptr(tInt)
		}},
		{"tree root of the wrong size", "6.2", "", alone("bpf_rb_root")},
		{"tree root of the wrong size", "6.3", ignoredField.id, alone("bpf_rb_root")},
		{"node without an owner", "6.5", "", func(b *builder) { listed(b, 16) }},
		{"second contains: tag", "6.6", "", func(b *builder) { b.DeclTag("contains:none:link", listed(b, 24), 1) }},
		{"second contains: tag", "6.7", containsTag.id, func(b *builder) { b.DeclTag("contains:none:link", listed(b, 24), 1) }},
		{"int inside a byte", "6.10", "", func(b *builder) { locked(b, tInt, 33) }},
		{"second lock in an array", "6.10", "", func(b *builder) { locked(b, b.Array(b.Next()+1, tInt, 1), 32) }},
		{"overlap with a refcount in a struct", "6.10", "", func(b *builder) {
			locked(b, b.Struct("inner", 4, b.Member("count", b.Struct("bpf_refcount", 4), 0)), 0)
		}},
		{"typedef with a lock's name", "6.10", secondField.id, func(b *builder) { locked(b, b.Typedef("bpf_spin_lock", tInt), 32) }},
		{"pointer tagged rcu", "6.11", "", func(b *builder) { locked(b, b.Ptr(b.TypeTag("rcu", tInt)), 64) }},
	} {
		t.Run(test.name+" on "+test.release, func(t *testing.T) {
			v, err := ParseVersion(test.release)
			require.NoError(t, err)
			assert.Equal(t, test.want, ruleOf(loadOn(v, with(test.add))))
		})
	}
}

// Each question that is asked in vain costs a run of the check for the releases that answer it otherwise.
func TestOnlyWhatMattersIsAsked(t *testing.T) {
	const always features = 1<<ChainCheck | 1<<SpecialFields
	for _, test := range []struct {
		name string
		want features
		add  func(*builder)
	}{
		{"an INT", 0, func(*builder) {}},
		{"a long header", 1 << LayoutSection, func(b *builder) { b.HeaderTail = []byte{0} }},
		{"an enum with room to spare", 1 << SmallEnums, func(b *builder) { b.Struct("s", 8, b.Member("m", b.Enum("e", 1), 4)) }},
		{"a struct of the prefix of the special ones", 0, func(b *builder) { b.Struct("s", 4, b.Member("m", b.Struct("bpf_map", 4), 0)) }},
		{"a resilient lock alone", 0, func(b *builder) { b.Struct("s", 4, b.Member("m", b.Struct("bpf_res_spin_lock", 4), 0)) }},
		{"a lock and a pointer", 1 << OwnershipWalk, func(b *builder) { locked(b, b.Ptr(tInt), 64) }},
	} {
		t.Run(test.name, func(t *testing.T) {
			v := Series(7, 3)
			v.asked = new(features)
			require.Nil(t, loadOn(v, with(test.add)))
			assert.Equal(t, always|test.want, *v.asked)
		})
	}
}

func TestOnlyTheFirstNeedOfAFeatureIsKept(t *testing.T) {
	in := reading.BTF{Data: with(func(b *builder) {
		for range 2 {
			b.Datasec("??", 1)
			b.Fwd("f.." + strings.Repeat("n", 128))
			b.Float("float", 4)
		}
	})}
	l := loader{spec: specOf(t, in.Data), names: in.Names()}
	require.Nil(t, l.records())
	for range 2 {
		require.Nil(t, l.info(btf.Info(btf.KindEnum)<<24|1<<16, rule.Span{}, 1))
	}
	var needed []Feature
	for _, n := range l.needs {
		needed = append(needed, n.feature)
	}
	assert.Equal(t, []Feature{Vars, SectionNames, EmptySections, LongNames, DottedNames, Floats, WideInfo}, needed)
}

func TestWhereARefusalPointsAndWhatItSays(t *testing.T) {
	for _, test := range []struct {
		add            func(*builder)
		offset, length int64
		message        string
	}{
		{func(b *builder) { b.Trailer = []byte{0, 0} }, 45, 2, "the last section is followed by 2 bytes"},
		{func(b *builder) { b.HeaderTail = []byte{7: 1} }, 24, 8, "the header has a layout section's fields, which came in Linux 7.1"},
		{func(b *builder) { b.HeaderTail = []byte{8: 1} }, 32, 1, "byte 32 of the header is not zero, and only the first 24 have a meaning"},
		{func(b *builder) { b.Add(btf.Record{Kind: 20}) }, 44, 4, "20 is no known kind"},
		{func(b *builder) { b.Var("v", tInt, btf.Extern) }, 52, 4, "it is extern"},
		{func(b *builder) { b.Datasec(".data", 8, btf.Entry{Var: tInt, Offset: 4, Size: 1<<32 - 1}) },
			56, 4, "it takes 4,294,967,295 bytes from byte 4, but the section has 8"},
		{func(b *builder) { b.Proto(tInt, b.Param("a-b", 9)) }, 56, 4, "it refers to type 9, but the last is 2"},
		{func(b *builder) { b.DeclTag("tag", tInt, 0) }, 48, 4, `it refers to type 1 (INT "int"), not to a STRUCT, UNION, FUNC, VAR or TYPEDEF`},
		{func(b *builder) { b.Var("v", b.Const(b.Func("f", b.Proto(tInt), btf.Static)), btf.Static) },
			84, 4, "it refers to type 4 (CONST) and so to type 2 (FUNC_PROTO), which has no size"},
		{func(b *builder) { b.Struct("s", 8, b.Bits("m", b.Enum("e", 2), 56, 0), b.Bits("flag", tInt, 56, 1)) },
			72, 4, `it is of type 2 (ENUM "e") and ends at byte 9, but the STRUCT has only 8`},
	} {
		for _, order := range []parse.Order{parse.LittleEndian, parse.BigEndian} {
			t.Run(fmt.Sprint(test.message, ", ", order), func(t *testing.T) {
				f := Load(with(func(b *builder) {
					b.Order = order
					test.add(b)
				}), order, Series(6, 18), parse.Limits{})
				require.NotNil(t, f)
				assert.Equal(t, test.message, f.Message)
				assert.Equal(t, rule.Span{Offset: test.offset, Length: test.length}, f.Span)
			})
		}
	}
}

func TestAHeaderIsReadInTheOrderOfTheKernel(t *testing.T) {
	for _, test := range []struct {
		start          string
		size           int
		offset, length int64
		message        string
	}{
		{"\xeb\x9f\x01\x00\x00\x00\x01\x00", 24, 4, 4, "hdr_len is 256, but there are only 24 bytes"},
		{"\xeb\x9e\x01\x00\x00\x00\x01\x00", 24, 0, 2, "the magic is 0xeb9e, not 0xeb9f"},
		{"\xeb\x9e\x01\x00\x00\x00\x00\x18", 24, 0, 2, "the magic is 0xeb9e, not 0xeb9f"},
		{"\x9f\xeb\x01\x00\x18\x00\x00\x00", 24, 0, 2, "the BTF is not big-endian, as the kernel is"},
		{"\xeb\x9f\x01\x00\x00\x00\x00\x01", 24, 4, 4, "hdr_len is 1, which leaves the magic out of the header"},
		{"\xeb\x9f\x01\x00\x00\x00\x00\x08", 23, 8, 15, "the last section is followed by 15 bytes"},
		{"\xeb\x9f\x01\x00\x00\x00\x00\x0c\x00\x00\x00\x01", 16, 8, 8, "a gap of 1 byte precedes the type section"},
		{"\xeb\x9f\x01\x00\x00\x00\x00\x0c\x00\x00\x00\x01", 15, 4, 4, "a gap of 1 byte precedes the type section"},
	} {
		data := make([]byte, test.size)
		copy(data, test.start)
		f := Load(data, parse.BigEndian, Series(6, 12), parse.Limits{})
		require.NotNil(t, f, test.message)
		assert.Equal(t, test.message, f.Message)
		assert.Equal(t, rule.Span{Offset: test.offset, Length: test.length}, f.Span, test.message)
	}
}

func TestALimitIsNoVerdict(t *testing.T) {
	f := Load(btfgen.Bulk(100, 0), parse.LittleEndian, Series(6, 12), parse.Limits{Metadata: 100})
	require.NotNil(t, f)
	assert.Equal(t, "limit", f.Rule.Area())
	assert.Empty(t, f.Errno)
}

// Since their graph is trusted, only the records and the chains of a module are refused.
func TestWhatAModuleIsRefusedFor(t *testing.T) {
	member := func(id btf.TypeID) func(*builder) {
		return func(b *builder) { b.Struct("", 4, b.Member("", maxTypeID, 0), b.Member("", id, 0)) }
	}
	for name, test := range map[string]struct {
		want rule.ID
		add  func(*builder)
	}{
		"nothing":                      {"", func(*builder) {}},
		"strings alone":                {"", func(b *builder) { b.AddName("x") }},
		"unterminated strings":         {badStrings.id, func(b *builder) { b.Strings = []byte("x") }},
		"a member of the highest id":   {"", member(maxTypeID)},
		"a member of a higher id":      {typeID.id, member(maxTypeID + 1)},
		"a member of void":             {sizeless.id, member(btf.Void)},
		"an array of void":             {sizeless.id, func(b *builder) { b.Array(btf.Void, tInt, 1) }},
		"a pointer to the highest id":  {"", func(b *builder) { b.Ptr(maxTypeID) }},
		"a pointer to a higher id":     {typeID.id, func(b *builder) { b.Ptr(maxTypeID + 1) }},
		"a CONST of the last type":     {"", func(b *builder) { b.Ptr(b.Const(b.Next() + 1)) }},
		"a CONST of one past the last": {typeID.id, func(b *builder) { b.Const(b.Next() + 1) }},
	} {
		t.Run(name, func(t *testing.T) {
			base := btfbuild.New()
			base.Int("int", 4, btf.Signed)
			module := base.Split()
			test.add(module)
			assert.Equal(t, test.want, ruleOf(LoadOwn(module.Encode(), specOf(t, base.Encode()), parse.LittleEndian, Series(6, 12), parse.Limits{})))
		})
	}
}

func TestTheLimitsOf16MiB(t *testing.T) {
	const onePointer = 24 + 12
	large := btfgen.Bulk(1, onePointer+maxNameOffset)
	base := specOf(t, large) // whose strings end just before the last offset
	t.Run("file", func(t *testing.T) {
		assert.Nil(t, tooLargeFor(large[:16<<20]))
		f := loadOn(Series(6, 12), large[:16<<20+2])
		require.Equal(t, tooLarge.id, ruleOf(f))
		assert.Equal(t, rule.Span{Offset: 16 << 20, Length: 2}, f.Span)
	})
	t.Run("strings", func(t *testing.T) {
		assert.Nil(t, checkStrings(btf.Header{Len: 34, StrLen: 1 << 24}, large, true))
		assert.Equal(t, badStrings.id, ruleOf(checkStrings(btf.Header{Len: 34, StrLen: 1<<24 + 1}, large, true)))
	})
	t.Run("name offset", func(t *testing.T) {
		for _, name := range []string{"ab", "a.b"} {
			for offset, want := range map[btf.NameOffset]rule.ID{1<<24 - 1: "", 1 << 24: nameOffset.id} {
				module := btf.Model{Types: []btf.Record{{Kind: btf.KindFwd, Name: offset}}, Strings: []byte(name + "\x00")}
				assert.Equal(t, want, ruleOf(LoadOwn(module.Encode(), base, parse.LittleEndian, Series(6, 12), parse.Limits{})), "%s at %d", name, offset)
			}
		}
	})
}

// crowded returns the most types that Linux keeps, of which the first is given, and then one more.
// None has items or a name.
func crowded(order binary.AppendByteOrder, first, excess btf.Record) []byte {
	record := func(r btf.Record) []byte {
		return order.AppendUint32(order.AppendUint32(make([]byte, 4), uint32(r.Kind)<<24), uint32(r.Target))
	}
	const typeLen = recordHead * uint32(maxTypeID)
	header := append(order.AppendUint16(nil, magic), 1, 0)
	for _, field := range []uint32{classicHeader, 0, typeLen, typeLen, 1} {
		header = order.AppendUint32(header, field)
	}
	return slices.Concat(header, record(first), bytes.Repeat(record(btf.Record{Kind: btf.KindFuncProto}), int(maxTypeID)-2), record(excess), []byte{0})
}

func TestTypesPastTheLimitAreRefusedOrDropped(t *testing.T) {
	pointer := func(to btf.TypeID) btf.Record { return btf.Record{Kind: btf.KindPtr, Target: to} }
	drops, refuses := Series(7, 3), Series(6, 12)
	for name, test := range map[string]struct {
		first, excess btf.Record
		on            Version
		want          rule.ID
	}{
		"a prototype is one too many": {pointer(btf.Void), btf.Record{Kind: btf.KindFuncProto}, refuses, tooManyTypes.id},
		"a dropped type is missed":    {pointer(maxTypeID), pointer(btf.Void), drops, typeID.id},
		"a dropped loop is not seen":  {pointer(maxTypeID - 1), pointer(maxTypeID), drops, ""},
		"a dropped struct is no lock": {pointer(btf.Void), btf.Record{Kind: btf.KindStruct}, drops, ""},
	} {
		t.Run(name, func(t *testing.T) {
			data := crowded(binary.BigEndian, test.first, test.excess)
			assert.Equal(t, test.want, ruleOf(Load(data, parse.BigEndian, test.on, parse.Limits{})))
		})
	}
	t.Run("a module's chains are checked on a base that is nearly full", func(t *testing.T) {
		base := specOf(t, btfgen.Bulk(int(maxTypeID)-3, 0))
		module := builder{Model: btf.Model{BaseTypes: uint32(maxTypeID) - 3, BaseStrings: 1}}
		module.Ptr(module.Const(module.TypeTag("user", btf.Void)))
		assert.Equal(t, tagOrder.id, ruleOf(LoadOwn(module.Encode(), base, parse.LittleEndian, Series(6, 18), parse.Limits{})))
	})
}
