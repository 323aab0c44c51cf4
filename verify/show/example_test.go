package show_test

import (
	"context"
	"log"
	"os"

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
