// Package panicflags names the flags of XNU's two panic headers, as
// EMBEDDED_PANIC_HEADER_FLAG_* and MACOS_PANIC_HEADER_FLAG_* of osfmk/kern/debug.h do.
package panicflags

import (
	"slices"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// The flags that bear on a verdict.
const (
	NestedPanic = "NESTED_PANIC"
	Incoherent  = "INCOHERENT_PANICLOG"
)

// Names returns the name of each known bit, lowest first.
func Names(p paniclog.Platform) []string {
	if p == paniclog.MacOS {
		return []string{
			NestedPanic, "COMPANION_PROC_INITIATED_PANIC", "STACKSHOT_SUCCEEDED", "STACKSHOT_DATA_COMPRESSED",
			"STACKSHOT_FAILED_DEBUGGERSYNC", "STACKSHOT_FAILED_ERROR", "STACKSHOT_FAILED_INCOMPLETE", "STACKSHOT_FAILED_NESTED",
			"COREDUMP_COMPLETE", "COREDUMP_FAILED", "STACKSHOT_KERNEL_ONLY", "STACKSHOT_FAILED_COMPRESS",
			"ENCRYPTED_COREDUMP_SKIPPED", "KERNEL_COREDUMP_SKIPPED_EXCLUDE_REGIONS_UNAVAILABLE", "COREFILE_UNLINKED", Incoherent,
			"USERSPACE_INITIATED_PANIC", "INTEGRATED_COPROC_INITIATED_PANIC",
		}
	}
	return []string{
		"COREDUMP_COMPLETE", "STACKSHOT_SUCCEEDED", "STACKSHOT_FAILED_DEBUGGERSYNC", "STACKSHOT_FAILED_ERROR",
		"STACKSHOT_FAILED_INCOMPLETE", "STACKSHOT_FAILED_NESTED", NestedPanic, "BUTTON_RESET_PANIC",
		"COMPANION_PROC_INITIATED_PANIC", "COREDUMP_FAILED", "COMPRESS_FAILED", "STACKSHOT_DATA_COMPRESSED",
		"ENCRYPTED_COREDUMP_SKIPPED", "KERNEL_COREDUMP_SKIPPED_EXCLUDE_REGIONS_UNAVAILABLE", "COREFILE_UNLINKED", Incoherent,
		"EXCLAVE_PANIC", "USERSPACE_INITIATED_PANIC", "INTEGRATED_COPROC_INITIATED_PANIC",
	}
}

// IsSet reports whether the buffer has the flag of that name, which both platforms must know.
func IsSet(b *paniclog.Buffer, name string) bool {
	return b.Flags>>slices.Index(Names(b.Platform), name)&1 != 0
}
