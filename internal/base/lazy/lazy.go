// Package lazy keeps work out of the start of a program, which every run pays for.
package lazy

import (
	"regexp"
	"sync"
)

// Pattern is [regexp.MustCompile] at the first use.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
