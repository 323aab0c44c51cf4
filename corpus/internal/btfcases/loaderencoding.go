package btfcases

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// bigEndian returns an edit of an object for bpfeb.
func bigEndian(edit func(*object)) func(*object) {
	return func(o *object) {
		o.Order, o.ext.Order = parse.BigEndian, parse.BigEndian
		edit(o)
	}
}

// byteOrders are kept when a loader writes the BTF anew.
func byteOrders(k linux) {
	ok := loads()
	k.object("global-big-endian", "each loader places a variable in an object for bpfeb", bigEndian(func(o *object) { o.Datasec(".data", 0, o.global("n", 4)) }), ok, ok, ok)
	k.object("header-long-big-endian", "an object for bpfeb has a header of 32 bytes", bigEndian(func(o *object) { o.Extended = true }), nil, nil, fails("kernel.header-tail"))

	mixed := func(file, types parse.Order) []byte {
		var model btf.Model
		data := compiled(func(o *object) {
			o.Order, o.ext.Order = file, file
			model = o.Model
		})
		own := model.Encode()
		model.Order = types
		return bytes.Replace(data, own, model.Encode(), 1)
	}
	k.encoded("types-big-endian", "only libbpf swaps big-endian BTF in an object for bpfel", mixed(parse.LittleEndian, parse.BigEndian), ok, fails(loaderBTF), fails(loaderBTF))
	k.encoded("types-little-endian", "only libbpf swaps little-endian BTF in an object for bpfeb", mixed(parse.BigEndian, parse.LittleEndian), ok, fails(loaderBTF))
}

// oldBitfields have their width in an INT, from which cilium/ebpf moves it to the member.
func oldBitfields(k linux) {
	reached := func(size uint32, members func(*object) []btf.Member) func(*object) {
		return func(o *object) { o.variable(".data.mine", "p", o.Ptr(o.Struct("s", size, members(o)...)), 8) }
	}
	narrow := func(o *object, offset, bits uint8) btf.TypeID {
		return o.Add(btf.Record{Kind: btf.KindInt, Name: o.AddName("narrow"), Size: 4, Int: btf.Int{Offset: offset, Bits: bits}})
	}
	k.object("bitfield-old", "an INT of 3 bits is the last of a struct", reached(4, func(o *object) []btf.Member {
		return []btf.Member{o.Bits("a", narrow(o, 0, 3), 29, 0)}
	}), loads(), loads())
	k.object("bitfield-old-shifted", "an INT's offset pushes a member of full width out of its struct", reached(4, func(o *object) []btf.Member {
		return []btf.Member{o.Member("a", narrow(o, 8, 32), 0)}
	}), nil, fails("kernel.member-outside"))
	k.object("bitfield-first", "a struct keeps its flag although its last member is no bitfield", reached(8, func(o *object) []btf.Member {
		return []btf.Member{o.Bits("a", tKind, 3, 1), o.Member("b", tInt, 4)}
	}), nil, loads())
	k.object("bitfield-both", "a member's own width counts, not that of its INT", reached(4, func(o *object) []btf.Member {
		return []btf.Member{o.Bits("a", narrow(o, 0, 3), 30, 2)}
	}), nil, loads("btf.bitfield"))
	const reach = 1 << 21 // the bytes that the 24 bits of a flagged offset can count
	k.object("struct-large", "a struct without bitfields has a member past the reach of a bitfield's offset", reached(reach+4, func(o *object) []btf.Member {
		return []btf.Member{o.Member("a", tInt, 0), o.Member("b", o.Array(tChar, tInt, reach-4), 4), o.Member("c", tInt, reach)}
	}), nil, loads())
}
