package libbpf

import (
	"github.com/dumpcheck/dumpcheck/parse/rule"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/loading"
)

// Rules returns the rules about what loaders do with an object.
func Rules() []rule.Rule { return loading.Rules() }
