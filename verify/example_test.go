package verify_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dumpcheck/dumpcheck/verify"
)

func ExampleFile() {
	report, err := verify.File(context.Background(), "../golden/files/cut.core", verify.Options{})
	if err != nil {
		log.Fatal(err) // it could not be checked
	}
	fmt.Println(report.Format, report.Status)
	for _, f := range report.Findings {
		fmt.Println(f.Severity, f.Rule)
	}
	// Output:
	// core invalid
	// error core.truncated
}

func ExampleBytes() {
	report, err := verify.Bytes(context.Background(), []byte("<html>404</html>"), verify.Options{})
	fmt.Println(report.Findings[0], err)
	// Output: 0: error: not a dump: this is an HTML page [input.unrecognised] <nil>
}

func ExampleBatch_Check() {
	count := map[verify.Status]int{}
	err := verify.Batch{}.Check(context.Background(), []string{"../golden/files"}, func(r verify.Report) error {
		count[r.Status]++
		return nil
	})
	fmt.Println(count, err)
	// Output: map[invalid:1 valid:6] <nil>
}
