// Package kcdatashow writes the tree of package kctree for people and scripts.
package kcdatashow

import (
	"fmt"

	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/kctree"
)

// each writes the parts of a value, for as long as there is room.
func each(out interface{ Stopped() bool }, v kctree.Value, write func(kctree.Value)) {
	for part := range v.All() {
		if out.Stopped() {
			return
		}
		write(part)
	}
}

// declaration words a field of a definition as kcdata.py does.
func declaration(f kcdata.Field) string {
	if count, size := f.Shape(); f.Flags&kcdata.FieldArray != 0 {
		return fmt.Sprintf("[%d,%d] %s  %s[%d];", f.Offset, count*size, f.Kind, f.Name, count)
	}
	return fmt.Sprintf("[%d,%d] %s  %s;", f.Offset, f.Size, f.Kind, f.Name)
}
