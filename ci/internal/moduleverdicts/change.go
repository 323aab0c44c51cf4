package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dumpcheck/dumpcheck/internal/testkit/btfgen"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A changer makes one change to a module's BTF. Linux trusts the ids of a module that has a
// distilled base, and crashes on a wrong one, so those are kept in range and free of cycles.
type changer struct {
	*rand.Rand
	kernel           *btf.Spec
	types, distilled *btf.Model // which is nil if the module has none
}

// changed returns the module with the change of a seed, which its name then tells.
func (m module) changed(seed uint64, kernel *btf.Spec) module {
	c, base := changer{Rand: rand.New(rand.NewPCG(seed, 0)), kernel: kernel}, kernel
	if m.distilled != nil {
		base, _ = btf.Parse(m.distilled, nil, parse.Limits{}) // they are as tools wrote them
		c.distilled = base.Model()
	}
	spec, _ := btf.Parse(m.types, base, parse.Limits{})
	c.types = spec.Model()

	changes := []func() string{c.name, c.name, c.number, c.flag, c.chain, c.framing, c.shift, c.id, c.borrowed}
	if c.distilled != nil {
		changes = []func() string{c.name, c.number, c.chain, c.framing, c.resize, c.resize, c.rekind, c.rekind, c.rename, c.rename, c.rename}
	}
	how := pick(c, changes)()
	if m.types = c.types.Encode(); c.distilled != nil {
		m.distilled = c.distilled.Encode()
	}
	if c.IntN(changesPerModule) == 0 {
		m.types, how = m.types[:pick(c, []int{0, 8, len(m.types) - 1})], how+", cut"
	}
	m.name += fmt.Sprintf(", seed %d: %s", seed, how)
	return m
}

func pick[T any](c changer, list []T) T { return list[c.IntN(len(list))] }

func (c changer) record(m *btf.Model) *btf.Record { return &m.Types[c.IntN(len(m.Types))] }

func (c changer) name() string {
	name := pick(c, btfgen.FieldsOf(c.record(c.types)).Names)
	end := c.types.BaseStrings + uint32(len(c.types.Strings))
	*name = pick(c, []btf.NameOffset{
		0, *name + 1, btf.NameOffset(c.Uint32N(c.types.BaseStrings)), btf.NameOffset(end), btf.NameOffset(end + 100),
		c.types.AddName(pick(c, []string{"fine", "a$b", "1st", "a.b", "two words"})),
	})
	return "a name"
}

func (c changer) number() string {
	if numbers := btfgen.FieldsOf(c.record(c.types)).Numbers; len(numbers) > 0 {
		number := pick(c, numbers)
		*number = pick(c, []uint32{0, 1, 3, *number + 1, *number * 2, 1 << 31})
	}
	return "a number"
}

func (c changer) flag() string {
	r := c.record(c.types)
	if c.IntN(2) == 0 {
		r.Flag = !r.Flag
	} else {
		r.Vlen, r.Linkage = 1, btf.Extern
	}
	return "a flag, vlen or linkage"
}

func (c changer) id() string {
	if ids := btfgen.FieldsOf(c.record(c.types)).IDs; len(ids) > 0 {
		end := btf.TypeID(c.types.BaseTypes) + btf.TypeID(len(c.types.Types))
		*pick(c, ids) = pick(c, []btf.TypeID{0, end, end + 1, 1<<20 - 1, 1 << 20, btf.TypeID(c.Uint32N(uint32(end)))})
	}
	return "an id"
}

func (c changer) chain() string {
	last := btf.TypeID(1)
	length := pick(c, []int{2, 31, 32, 33})
	first := btf.TypeID(c.types.BaseTypes) + btf.TypeID(len(c.types.Types)) + 1
	for i := range btf.TypeID(length - 1) {
		c.types.Add(btf.Record{Kind: btf.KindConst, Target: first + i + 1})
	}
	if c.IntN(3) == 0 {
		c.types.Add(btf.Record{Kind: btf.KindTypeTag, Name: c.types.AddName("user"), Target: last})
	} else {
		c.types.Add(btf.Record{Kind: btf.KindVolatile, Target: last})
	}
	return fmt.Sprint("a chain of ", length)
}

func (c changer) framing() string {
	m := c.types
	if c.distilled != nil && c.IntN(2) == 0 {
		m = c.distilled
	}
	pick(c, []func(){
		func() { m.Flags = 1 },
		func() { m.Trailer = make([]byte, 4) },
		func() { m.Extended = true },
		func() { m.HeaderTail = []byte{7: byte(c.IntN(2))} },
		func() { m.Layout = make([]btf.KindLayout, btf.KindEnum64+1) },
		func() { m.Strings[len(m.Strings)-1] = 'x' },
		func() { c.types.Types = nil },
		func() { c.types.Strings = nil },
		func() { c.types.Types, c.types.Strings = nil, nil },
	})()
	return "the framing"
}

// shift moves the names as another base would.
func (c changer) shift() string {
	from, by := btf.NameOffset(c.Uint32N(c.types.BaseStrings)), btf.NameOffset(c.IntN(60)-30)
	for i := range c.types.Types {
		for _, name := range btfgen.FieldsOf(&c.types.Types[i]).Names {
			if *name >= from {
				*name += by
			}
		}
	}
	return "another base"
}

// borrowed appends the types of a generated file, which Linux does not walk in a module.
func (c changer) borrowed() string {
	other := btfgen.Model(c.Uint64())
	names := btf.NameOffset(c.types.BaseStrings) + btf.NameOffset(len(c.types.Strings))
	ids := btf.TypeID(c.types.BaseTypes) + btf.TypeID(len(c.types.Types))
	for _, r := range other.Types {
		fields := btfgen.FieldsOf(&r)
		for _, name := range fields.Names {
			*name += min(*name, 1) * names
		}
		for _, id := range fields.IDs {
			*id += min(*id, 1) * ids
		}
		c.types.Add(r)
	}
	c.types.Strings = append(c.types.Strings, other.Strings...)
	return "generated types"
}

func (c changer) resize() string {
	r := c.record(c.distilled)
	r.Size = pick(c, []uint32{0, 8, r.Size + 8})
	r.Int.Encoding ^= btf.IntEncoding(c.IntN(2))
	return "the size of a distilled " + r.Kind.String()
}

func (c changer) rekind() string {
	r := c.record(c.distilled)
	was := r.Kind
	r.Kind = pick(c, []btf.Kind{btf.KindFwd, btf.KindFwd, btf.KindStruct, btf.KindUnion, btf.KindEnum, btf.KindEnum64, btf.KindFloat, btf.KindTypedef})
	if r.Kind == btf.KindFwd {
		r.Size, r.Flag = 0, c.IntN(2) == 0
	}
	return fmt.Sprintf("a distilled %s as %s", was, r.Kind)
}

// rename gives a distilled type the name of one of the kernel's, most often one that several
// bear. It writes over the strings, since the module's follow them.
func (c changer) rename() string {
	r := c.record(c.distilled)
	room := slices.Index(c.distilled.Strings[r.Name:], 0)
	bearers := map[btf.NameOffset]int{}
	var fitting, shared []btf.Type
	for t := range c.kernel.Types() {
		kind := t.Kind()
		if t.Name() != 0 && (kind.IsComposite() || kind.IsEnum() || kind == btf.KindFwd) && len(c.kernel.Name(t.Name(), room+1)) <= room {
			if fitting, bearers[t.Name()] = append(fitting, t), bearers[t.Name()]+1; bearers[t.Name()] > 1 || kind == btf.KindFwd {
				shared = append(shared, t)
			}
		}
	}
	if len(shared) > 0 && c.IntN(3) > 0 {
		fitting = shared
	}
	t := pick(c, fitting)
	name := c.kernel.Name(t.Name(), room)
	copy(c.distilled.Strings[r.Name:], append(slices.Clone(name), 0))
	if c.IntN(2) == 0 {
		r.Size = t.Size()
	}
	return fmt.Sprintf("a distilled %s of %d bytes named %s", r.Kind, r.Size, name)
}
