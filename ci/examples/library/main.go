// Library checks one file, as a program in another module would.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/dumpcheck/dumpcheck/verify"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give one file")
	}
	report, err := verify.File(context.Background(), os.Args[1], verify.Options{})
	if err != nil {
		log.Fatal(err) // it could not be checked
	}
	for _, f := range report.Findings {
		fmt.Println(f.Offset, f.Severity, f.Rule, f.Message)
	}
	if !report.Valid() {
		os.Exit(1)
	}
}
