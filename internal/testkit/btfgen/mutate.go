package btfgen

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// Fields lists the fields of a record by what they mean.
type Fields struct {
	IDs     []*btf.TypeID
	Names   []*btf.NameOffset
	Numbers []*uint32
}

// FieldsOf returns the fields that the record's kind uses.
func FieldsOf(r *btf.Record) Fields {
	f := Fields{Names: []*btf.NameOffset{&r.Name}}
	if r.Kind.HasTarget() {
		f.IDs = append(f.IDs, &r.Target)
	} else {
		f.Numbers = append(f.Numbers, &r.Size)
	}
	switch r.Kind {
	case btf.KindArray:
		f.IDs, f.Numbers = append(f.IDs, &r.Array.Element, &r.Array.Index), append(f.Numbers, &r.Array.Count)
	case btf.KindFunc, btf.KindVar:
		f.Numbers = append(f.Numbers, (*uint32)(&r.Linkage))
	}
	for i := range r.Members {
		m := &r.Members[i]
		f.IDs, f.Names, f.Numbers = append(f.IDs, &m.Type), append(f.Names, &m.Name), append(f.Numbers, &m.BitOffset)
	}
	for i := range r.Enumerators {
		f.Names = append(f.Names, &r.Enumerators[i].Name)
	}
	for i := range r.Params {
		f.IDs, f.Names = append(f.IDs, &r.Params[i].Type), append(f.Names, &r.Params[i].Name)
	}
	for i := range r.Entries {
		e := &r.Entries[i]
		f.IDs, f.Numbers = append(f.IDs, &e.Var), append(f.Numbers, &e.Offset, &e.Size)
	}
	return f
}

// mutate changes one field of one record, most often to a value near a limit.
func (g *generator) mutate() {
	r := &g.Types[g.random.IntN(len(g.Types))]
	switch f, n := FieldsOf(r), g.between(1, 20); {
	case n <= 7 && len(f.IDs) > 0:
		*pick(g, f.IDs...) = g.oddID()
	case n <= 12 && len(f.Numbers) > 0:
		number := pick(g, f.Numbers...)
		*number = g.oddNumber(*number)
	case n <= 15:
		name := pick(g, f.Names...)
		*name = g.oddName(*name)
	case n <= 18:
		g.mutateDetail(r)
	case n == 19:
		r.Flag = !r.Flag
	default:
		r.Vlen, r.Kind = pick[uint32](g, 0, 0, 0, 1, 1<<16), pick(g, r.Kind, btf.Kind(g.below(22)), r.Kind|0x20)
	}
}

func (g *generator) mutateDetail(r *btf.Record) {
	switch {
	case r.Kind == btf.KindInt && g.chance(30):
		r.Int.Encoding, r.Int.Unused = btf.IntEncoding(g.below(18)), uint8(g.below(2))
	case r.Kind == btf.KindInt:
		r.Int.Bits, r.Int.Offset = pick[uint8](g, 0, 1, 7, 8, 24, r.Int.Bits-1, r.Int.Bits+1, 128, 129), pick[uint8](g, 0, 0, 1, 8, 120)
		r.Size = pick(g, r.Size, r.Size, 16, 17)
	case r.Kind == btf.KindDeclTag:
		r.TagIndex += int32(g.between(-2, 3))
	case len(r.Members) > 0:
		r.Flag, r.Members[g.random.IntN(len(r.Members))].BitSize = true, pick[uint8](g, 0, 1, 8, 9, 32, 33, 64, 65, 128, 255)
	case len(r.Entries) > 0:
		e := &r.Entries[g.random.IntN(len(r.Entries))]
		if e.Size--; g.chance(40) { // an end that wraps
			r.Size, e.Offset, e.Size = math.MaxUint32, math.MaxUint32-1, e.Size+2
		}
	case r.Kind == btf.KindArray:
		r.Array.Count = math.MaxUint32/max(g.sizes[r.Array.Element], 1) + g.below(2)
	case r.Kind == btf.KindFuncProto:
		r.Params = append(r.Params, g.Param(g.optionalName(), btf.Void))
	}
}

func (g *generator) oddID() btf.TypeID {
	if g.chance(85) {
		return btf.TypeID(g.below(uint32(g.Next())))
	}
	return pick(g, 0, g.Next(), 1<<20-1, 1<<20, math.MaxUint32)
}

func (g *generator) oddNumber(n uint32) uint32 {
	if g.chance(70) {
		return pick(g, n+1, n-1, n+8, n-8, n+32, 2*n, n/2, g.below(18))
	}
	return pick[uint32](g, 0, 1<<24-1, 1<<24, 1<<29, 1<<31, math.MaxUint32-7, math.MaxUint32)
}

func (g *generator) oddName(offset btf.NameOffset) btf.NameOffset {
	end := btf.NameOffset(len(g.Strings))
	switch g.between(1, 4) {
	case 1:
		return 0
	case 2:
		return pick(g, offset+1, end-1, end, 1<<24)
	case 3:
		return g.AddName(pick(g, "", "gen_") + string([]byte{byte(g.between(1, 255))}) + "_gen")
	}
	return g.AddName(pick(g, strings.Repeat("n", pick(g, 128, 512)+g.between(-1, 1)), "bpf_spin_lock", "bpf_refcount", "bpf_list_node", "bpf_list_head", "bpf_res_spin_lock", "kptr", "uptr", g.name()))
}

// shuffle gives the types other ids, which changes no meaning but can change the verdict.
func (g *generator) shuffle() {
	order := make([]int, len(g.Types))
	for i := range order {
		order[i] = i
	}
	switch g.between(1, 4) {
	case 1:
		slices.Reverse(order)
	case 2: // the last comes first
		order = slices.Insert(order[:len(order)-1], 0, len(order)-1)
	case 3:
		cut := g.random.IntN(len(order))
		slices.Reverse(order[cut:])
	default:
		order = g.random.Perm(len(order))
	}
	g.Reorder(order)
}

// damageFraming encodes the types with something odd about the header or the sections.
func (g *generator) damageFraming() []byte {
	switch g.between(1, 24) {
	case 1:
		g.Flags = uint8(g.between(1, 255))
	case 2:
		g.HeaderTail = append(make([]byte, g.below(12)), byte(g.below(2)))
	case 3, 21, 22, 23, 24:
		return g.withLayout()
	case 4:
		g.Placement = []btf.Placement{{Section: btf.StringSection}, {Section: btf.TypeSection}}
	case 5:
		g.Placement = []btf.Placement{{Section: btf.TypeSection, Gap: make([]byte, 4*g.below(2))}, {Section: btf.StringSection, Gap: make([]byte, g.below(2))}}
	case 6:
		g.Trailer = []byte{0}
	case 7:
		g.Order = parse.BigEndian
	case 8:
		g.Strings = pick(g, nil, g.Strings[1:], append(g.Strings, 'x'))
	case 9:
		g.Types, g.Strings = nil, g.Strings[:g.below(2)]
	default:
		return g.damageBytes(g.Encode())
	}
	return g.Encode()
}

// withLayout encodes the types with the longer header, and the sections in any order.
func (g *generator) withLayout() []byte {
	const strLen, layoutLen = 20, 28
	g.Layout, g.Extended = make([]btf.KindLayout, g.below(3)), true
	if g.chance(50) {
		g.Strings = append(g.Strings, make([]byte, -len(g.Strings)&3*int(g.below(2)))...)
		for _, i := range g.random.Perm(3) {
			g.Placement = append(g.Placement, btf.Placement{Section: []btf.Section{btf.TypeSection, btf.LayoutSection, btf.StringSection}[i]})
		}
	}
	data := g.Encode()
	if g.chance(25) {
		data[pick(g, strLen, layoutLen-4, layoutLen)] ^= 1 << g.below(3)
	}
	return data
}

func (g *generator) damageBytes(data []byte) []byte {
	const headerSize, hdrLen, typeLen, strOff, strLen = 24, 4, 12, 16, 20
	add := func(at int, n uint32) {
		binary.LittleEndian.PutUint32(data[at:], binary.LittleEndian.Uint32(data[at:])+n)
	}
	switch g.between(1, 7) {
	case 1:
		return data[:g.random.IntN(pick(g, headerSize+2, len(data)))]
	case 2: // a header that lacks its last bytes
		n := g.between(1, pick(g, 4, headerSize))
		add(hdrLen, uint32(-n))
		return slices.Delete(data, max(headerSize-n, 8), headerSize)
	case 3: // the border between the sections moves
		n := uint32(g.between(-12, 12))
		add(typeLen, n)
		add(strOff, n)
		add(strLen, -n)
	case 4: // the type section loses its end
		n, end := g.between(1, 12), headerSize+int(binary.LittleEndian.Uint32(data[typeLen:]))
		add(typeLen, uint32(-n))
		add(strOff, uint32(-n))
		return slices.Delete(data, end-n, end)
	case 5:
		data[g.below(4)] ^= 1 << g.below(8)
	case 6:
		add(4*g.between(1, 5), g.oddNumber(0))
	default:
		data[g.random.IntN(len(data))] ^= 1 << g.below(8)
	}
	return data
}
