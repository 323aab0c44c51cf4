package btfshow

import (
	"strconv"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// Text lists the spec's own types, a line for each and for each of its items.
func Text(out *emit.Text, spec *btf.Spec) { list(&textLister{out: out, spec: spec}, spec) }

type textLister struct {
	out  *emit.Text
	spec *btf.Spec
	line []byte
	tabs int
}

func (l *textLister) add(parts ...string) {
	for _, part := range parts {
		l.line = append(l.line, part...)
	}
}

func (l *textLister) newLine(tabs int) {
	l.out.Raw(l.tabs, l.line)
	l.line, l.tabs = l.line[:0], tabs
}

func (l *textLister) key(key string) {
	if len(l.line) > 0 {
		l.line = append(l.line, ' ')
	}
	l.line = append(append(l.line, key...), '=')
}

func (l *textLister) record(t btf.Type, body func()) {
	l.line = strconv.AppendUint(append(l.line, '['), uint64(t.ID), 10)
	l.add("] ", kindName(t.Kind()), " ")
	l.itemName(t.Name())
	body()
	l.newLine(0)
}

func (l *textLister) items(_ string, t btf.Type, item func(uint32)) {
	l.number("vlen", t.Vlen())
	for i := uint32(0); i < t.Vlen() && !l.stopped(); i++ {
		l.newLine(1)
		item(i)
	}
}

func (l *textLister) itemName(offset btf.NameOffset) {
	l.line = append(appendName(append(l.line, '\''), l.spec, offset), '\'')
}

func (l *textLister) number(key string, value uint32) {
	l.key(key)
	l.line = strconv.AppendUint(l.line, uint64(value), 10)
}

func (l *textLister) signed(key string, value int32) {
	l.key(key)
	l.line = strconv.AppendInt(l.line, int64(value), 10)
}

func (l *textLister) word(key, value string) {
	l.key(key)
	l.add(value)
}

func (l *textLister) value64(value uint64, signed bool) {
	if signed {
		l.word("val", strconv.FormatInt(int64(value), 10)+"LL")
	} else {
		l.word("val", strconv.FormatUint(value, 10)+"ULL")
	}
}

func (l *textLister) varLinkage(linkage string) {
	l.add(",")
	l.word("linkage", linkage)
}

func (l *textLister) entryTarget(id btf.TypeID) {
	if id >= l.spec.EndID() {
		return
	}
	t, name := l.spec.Type(id), btf.NameOffset(0)
	if id != btf.Void {
		name = t.Name()
	}
	l.add(" (", kindName(t.Kind()), " ")
	l.itemName(name)
	l.add(")")
}

func (l *textLister) stopped() bool { return l.out.Stopped() }
