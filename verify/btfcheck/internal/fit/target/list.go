package target

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// A List is an enum in which a kernel lists what it has, whether or not it was configured with it.
type List struct {
	Enum string
	// IsKnown is set if the kernel's BTF has the enum.
	IsKnown bool

	names  map[string]bool
	values map[uint64]bool
}

func (k *Kernel) list(enum string) *List {
	l := &List{Enum: enum, names: map[string]bool{}, values: map[uint64]bool{}}
	t, _ := k.FindOwn(enum, btf.KindEnum)
	for name, value := range t.Enumerators() {
		if l.IsKnown = true; !bytes.HasPrefix(name, []byte("__")) { // as the count is named
			l.names[string(name)], l.values[value] = true, true
		}
	}
	return l
}

// HasName reports whether the list has an enumerator.
func (l *List) HasName(name string) bool { return l.names[name] }

// HasValue reports whether the list has a number.
func (l *List) HasValue(value uint64) bool { return l.values[value] }
