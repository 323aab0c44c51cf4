package target

import (
	"bytes"
	"encoding/binary"
	"sync"

	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/ctype"
	"github.com/dumpcheck/dumpcheck/verify/btfcheck/internal/fit/meter"
)

// ends are the first and the last four letters of a name. A name that is close to another
// shares one of them, which is far cheaper to tell.
type ends struct{ first, last uint32 }

func endsOf(name []byte) ends {
	const size = 4
	if name = bytes.TrimLeft(name, "_"); len(name) < size {
		return ends{}
	}
	return ends{binary.LittleEndian.Uint32(name), binary.LittleEndian.Uint32(name[len(name)-size:])}
}

// outlines lists the names of one kind, once they are needed.
type outlines struct {
	once sync.Once
	all  []outline
}

type outline struct {
	ends
	name btf.NameOffset
}

// Closest returns the kernel's name of a kind that is most like the prefix and the name
// together, without the prefix, or nil.
func (k *Kernel) Closest(m *meter.Meter, prefix, name string, kind btf.Kind) []byte {
	types := k.Types()
	if !kind.Known() || !m.MayGuess(int64(types.Spec.EndID())) {
		return nil
	}
	list := &k.outlines[kind]
	list.once.Do(func() {
		for t := range types.Spec.Types() {
			if t.Kind() == kind {
				list.all = append(list.all, outline{endsOf(types.Name(t.Name())), t.Name()})
			}
		}
	})
	guess, wanted := ctype.NewGuess([]byte(name)), endsOf([]byte(prefix+name))
	for _, o := range list.all {
		if o.first != wanted.first && o.last != wanted.last {
			continue
		}
		if rest, ok := bytes.CutPrefix(types.Name(o.name), []byte(prefix)); ok {
			guess.Consider(rest)
		}
	}
	return guess.Best()
}
