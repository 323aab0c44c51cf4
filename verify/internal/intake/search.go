package intake

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/stream"
)

// A search narrows the work on a file to one place in it. The zero value takes all.
type search struct {
	within []string
	// use, if set, is handed the bytes at that place, and nothing is checked.
	use   func(io.Reader) error
	found *bool
}

// errFound ends a search for bytes.
var errFound = errors.New("found")

// Choose has only one member checked: the first whose layers end with these.
func (in *Input) Choose(within []string) { in.search = search{within: within, found: new(bool)} }

// Open hands use the bytes of r inside exactly these layers.
func (in *Input) Open(r io.Reader, within []string, use func(io.Reader) error) (err error) {
	in.search = search{within: within, found: new(bool), use: func(r io.Reader) error {
		err = use(r)
		return errFound
	}}
	in.HasBase, in.InPrograms = true, true
	if in.read(r); !*in.search.found {
		return errors.Join(in.Context.Err(), in.search.missing())
	}
	return err
}

func (s search) missing() error {
	return errors.New("it has no " + strings.Join(s.within, " > "))
}

func (f *family) seeksBytes() bool { return f != nil && f.search.use != nil }

// admits reports whether a member is the one that is sought, or may hold it.
func (s search) admits(m *Member) bool {
	if s.within == nil || m.parent.wanted {
		m.wanted = true
		return true
	}
	chain := m.Layer.Place().Within
	if s.use != nil {
		return len(chain) <= len(s.within) && slices.Equal(chain, s.within[:len(chain)])
	}
	if !*s.found && len(chain) >= len(s.within) && slices.Equal(chain[len(chain)-len(s.within):], s.within) {
		*s.found, m.chosen, m.wanted = true, true, true
	}
	return true // its kernel may come later
}

func (in *Input) sought() search {
	if in.family != nil {
		return in.family.search
	}
	return in.search
}

// searching reports whether the input is only looked through, and not checked.
func (in *Input) searching() bool {
	return in.sought().within != nil && (in.member == nil || !in.member.wanted)
}

// arrived hands s over if it is the bytes that are sought.
func (in *Input) arrived(s *stream.Stream) error {
	sought := in.sought()
	if sought.use == nil || in.at.levels() != len(sought.within) || in.at != nil && !slices.Equal(in.at.Place().Within, sought.within) {
		return nil
	}
	*sought.found = true
	return sought.use(s)
}
