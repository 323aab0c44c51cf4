package parts_test

import (
	"context"
	"fmt"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/parts"
)

func ExampleOf() {
	ctx, path := context.Background(), "../../golden/files/kernel.core"
	report, _ := verify.File(ctx, path, verify.Options{KeepModel: true})
	list := parts.Of(report.Model)
	for i := range min(list.Len, 2) {
		p := list.At(i) // p.Inside, unless it is nil, lists the parts in p
		fmt.Println(p.Offset, p.Length, p.Name)
	}
	// Output:
	// 0 64 ELF header
	// 64 280 program headers
}
