package show

import (
	"cmp"
	"strings"

	"github.com/dumpcheck/dumpcheck/verify"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A list is the dumps in a container.
type list []verify.Member

func listOf(m verify.Model) *list {
	if m.Frame == nil || len(m.Frame.Members) == 0 {
		return nil
	}
	return (*list)(&m.Frame.Members)
}

// listText gives the name last, as --member takes it, after the members that hold it.
func listText(out *emit.Text, members *list) {
	for _, m := range *members {
		outer := ""
		for _, layer := range m.Within[:len(m.Within)-1] {
			if name, ok := strings.CutPrefix(layer, "member "); ok {
				outer += name + " > "
			}
		}
		out.Line("%-9s  %-10s  %s%s", m.Status, cmp.Or(m.Format, "-"), outer, m.Name)
	}
}

func listJSON(out *emit.JSON, members *list) {
	out.Object(func() {
		out.Key("members").Array(func() {
			for _, m := range *members {
				out.Object(func() {
					out.Key("name").String(m.Name)
					out.Key("within").Strings(m.Within)
					out.Key("format").String(string(m.Format))
					out.Key("status").String(string(m.Status))
				})
			}
		})
	})
}
