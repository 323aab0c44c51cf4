package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the linker in a release build.
var version string

// releaseName returns the release, or what the Go toolchain recorded of the checkout.
func releaseName() string {
	recorded := ""
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		recorded = info.Main.Version
	}
	return cmp.Or(version, recorded, "devel")
}

func buildVersion() string {
	return fmt.Sprintf("%s (%s, %s/%s)", releaseName(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
