package btfcheck_test

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck"
)

func ExampleBytes() {
	var m btf.Model
	word := m.Add(btf.Record{Kind: btf.KindInt, Name: m.AddName("int"), Size: 4, Int: btf.Int{Bits: 32}})
	m.Add(btf.Record{Kind: btf.KindStruct, Name: m.AddName("pair"), Size: 4, Members: []btf.Member{
		{Name: m.AddName("first"), Type: word},
		{Name: m.AddName("second"), Type: word, BitOffset: 32},
	}})

	_, found := btfcheck.Bytes(m.Encode(), btfcheck.Options{})
	fmt.Println(found[0].Summary())
	// Output: type 2 (STRUCT "pair"), member 1 ("second"): it takes 4 bytes from byte 4 on, but the STRUCT has only 4 bytes
}
