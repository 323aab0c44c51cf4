package show_test

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show"
)

func ExampleText() {
	report, err := verify.File(context.Background(), "../../golden/files/libinfo-x86-64.o", verify.Options{KeepModel: true})
	if err != nil {
		log.Fatal(err)
	}
	if err := show.Text(os.Stdout, report.Model, show.Options{}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// library libexample
	//   LIBNAME: libexample
	//   LICENSE: MIT
	//   COMPILEOPTS: PIE, LTO
}

func ExampleOptions_decoders() {
	queue := paniclog.UUID{1}
	ext := paniclog.ExtLog{Version: paniclog.ExtVersion2, Count: 1, Entries: []paniclog.Entry{{UUID: queue, DataID: "rx", Data: []byte{32}}}}
	report, err := verify.Bytes(context.Background(), ext.Encode(), verify.Options{KeepModel: true})
	if err != nil {
		log.Fatal(err)
	}
	opts := show.Options{Decoders: map[paniclog.UUID]func(paniclog.Entry) (json.RawMessage, error){
		queue: func(e paniclog.Entry) (json.RawMessage, error) {
			return json.Marshal(map[string]byte{"depth": e.Data[0]})
		},
	}}
	if err := show.Text(os.Stdout, report.Model, opts); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ext log: version 2, 1 entry
	//   01000000-0000-0000-0000-000000000000:
	//     "rx" (1 byte, json):
	//       {"depth":32}
}
