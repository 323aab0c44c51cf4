package btf_test

import (
	"fmt"
	"log"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/btf"
)

func ExampleParse() {
	var m btf.Model
	word := m.Add(btf.Record{Kind: btf.KindInt, Name: m.AddName("int"), Size: 4, Int: btf.Int{Bits: 32}})
	m.Add(btf.Record{Kind: btf.KindTypedef, Name: m.AddName("pid_t"), Target: word})

	spec, err := btf.Parse(m.Encode(), nil, parse.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	for t := range spec.Types() {
		fmt.Printf("%d %s %s\n", t.ID, t.Kind(), spec.Name(t.Name(), 512))
	}
	// Output:
	// 1 INT int
	// 2 TYPEDEF pid_t
}
