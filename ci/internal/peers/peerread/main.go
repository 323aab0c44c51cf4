// Peerread gives Go's readers of our formats a command line, for "dumpcheck conform".
//
//	peerread cilium|debugelf FILE
package main

import (
	"log"
	"os"

	"github.com/dumpcheck/dumpcheck/ci/internal/peers"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 || (os.Args[1] != "cilium" && os.Args[1] != "debugelf") {
		log.Fatal("usage: peerread cilium|debugelf FILE")
	}
	data, err := os.ReadFile(os.Args[2])
	if err == nil && os.Args[1] == "cilium" {
		_, err = peers.ReadWithCilium(data)
	} else if err == nil {
		err = peers.ReadWithDebugELF(data)
	}
	if err != nil {
		log.Fatal(err)
	}
}
