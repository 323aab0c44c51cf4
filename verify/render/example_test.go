package render_test

import (
	"context"
	"log"
	"os"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/render"
)

func Example() {
	out := render.NewWriter(os.Stdout, render.Text, render.Options{}) // or render.SARIF
	if err := (verify.Batch{}).Check(context.Background(), []string{"../../golden/files/kernel.core"}, out.Write); err != nil {
		log.Fatal(err)
	}
	if err := out.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: 1 file: 1 valid
}
