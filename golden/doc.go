// Package golden is the record of what dumpcheck says. It has no code but its tests.
//
//	files/    small real files, which the script "make" builds from src/ with real tools
//	show/     what "dumpcheck show" prints for each of them
//	reports/  the text report on each of them, and on each conformance case
//
// "go test ./golden -update" rewrites show/ and reports/, and docs/rules.md.
package golden
