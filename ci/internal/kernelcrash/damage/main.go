// Damage demands that each dump that it is given is invalid wherever it is cut, and if its
// pages are packed with zlib, that a change in one of them is found at that page.
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/kdump"
	"github.com/dumpcheck/dumpcheck/verify"
)

const cuts, changes = 200, 20

func main() {
	log.SetFlags(0)
	for _, path := range os.Args[1:] {
		data, err := os.ReadFile(path)
		if err != nil {
			log.Fatal(err)
		}
		log.SetPrefix(path + ": ")
		cut(data)
		fmt.Printf("%s: invalid at %d cuts; %d changed bytes found\n", path, cuts, change(data))
	}
}

func check(data []byte) verify.Report {
	report, _ := verify.Bytes(context.Background(), data, verify.Options{}) // the status tells
	return report
}

// cut spreads a quarter of the cuts evenly, as many over the last bytes, and the rest
// geometrically, so that each of the small areas at the start gets some.
func cut(data []byte) {
	for i := range cuts {
		size := int(math.Pow(float64(len(data)), float64(i)/cuts))
		switch i % 4 {
		case 0:
			size = len(data) / cuts * i
		case 1:
			size = len(data) - 1 - i/4*(i/4)
		}
		if report := check(data[:size]); report.Status != verify.Invalid {
			log.Fatalf("cut to %d bytes, it is %s", size, report.Status)
		}
	}
}

// change returns how many changes it tried.
func change(data []byte) (tried int) {
	var packed []kdump.Descriptor
	_, err := kdump.ReadPages(bytes.NewReader(data), parse.Limits{}, func(p kdump.Page) {
		if p.Packing == kdump.Zlib {
			packed = append(packed, p.Descriptor)
		}
	})
	random := rand.New(rand.NewPCG(1, 1))
	for ; err == nil && len(packed) > 0 && tried < changes; tried++ {
		page := packed[random.IntN(len(packed))]
		at := page.Offset + random.Uint64N(uint64(page.Size))
		data[at] ^= 0xff
		if found := check(data).Findings; len(found) != 1 || found[0].Rule != "kdump.page-data" || found[0].Offset != int64(page.Offset) {
			log.Fatalf("with byte %d changed, the findings are %v", at, found)
		}
		data[at] ^= 0xff
	}
	return tried
}
