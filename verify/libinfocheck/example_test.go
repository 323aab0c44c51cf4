package libinfocheck_test

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/libinfo"
	"github.com/dumpcheck/dumpcheck/verify/libinfocheck"
)

func ExampleBytes() {
	section := libinfo.Section{Headers: []libinfo.Header{{Version: libinfo.Version1, Records: []libinfo.Record{
		libinfo.String(libinfo.LibName, "libukboot"),
		{Type: libinfo.License, Data: []byte("MIT")},
	}}}}

	_, found := libinfocheck.Bytes(section.Encode(), libinfo.Target{}, parse.Limits{})
	fmt.Println(found[0])
	// Output: 22: error: header 0 ("libukboot"): LICENSE "MIT" does not end with a NUL [libinfo.unterminated-string]
}
