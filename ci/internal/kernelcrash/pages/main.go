// Pages prints what libkdumpfile/pages.c does for the kdump file on its standard input: the
// frame and the CRC-32 of each page, and their number.
package main

import (
	"bufio"
	"fmt"
	"hash/crc32"
	"log"
	"os"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
)

func main() {
	out := bufio.NewWriter(os.Stdout)
	file, err := kdump.ReadPages(os.Stdin, parse.Limits{}, func(p kdump.Page) {
		_, _ = fmt.Fprintf(out, "%x %08x\n", p.Frame, crc32.ChecksumIEEE(p.Data)) // Flush reports the error
	})
	if err != nil {
		log.Fatal(err)
	}
	_, _ = fmt.Fprintln(out, file.Census.Stored, "pages")
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}
