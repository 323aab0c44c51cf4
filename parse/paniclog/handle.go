package paniclog

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The ways to misuse a [Handle]. A call that fails changes nothing.
var (
	ErrLength     = errors.New("paniclog: length out of range")
	ErrActive     = errors.New("paniclog: the handle is active already")
	ErrInactive   = errors.New("paniclog: the handle is not active")
	ErrClaimed    = errors.New("paniclog: the handle's buffer is claimed")
	ErrNotClaimed = errors.New("paniclog: the handle's buffer is not claimed")
	ErrFreed      = errors.New("paniclog: the handle has been freed")
)

// A Handle is a driver's share of the ext log: a buffer of fixed size, whose used
// part is written at a panic if the handle is active. It is safe for concurrent use.
type Handle struct {
	registry *Registry // its lock guards the rest
	entry    Entry     // Data is the whole buffer
	used     int
	claim    *claim
	active   bool
	freed    bool
}

// NewHandle returns an inactive handle with room for maxLen bytes. Like the kernel, it
// cuts dataID to [MaxDataID] bytes, and refuses a size near [MaxExtSize].
func (r *Registry) NewHandle(uuid UUID, dataID string, maxLen int, flags EntryFlags) (*Handle, error) {
	dataID, _, _ = strings.Cut(dataID[:min(len(dataID), MaxDataID)], "\x00")
	// The kernel's sum forgets the NUL and the start of the log, so the largest
	// handles that it allows never fit.
	if most := MaxExtSize - ExtVersion2.entrySize(dataID, 0) + 1; maxLen < 0 || maxLen > most {
		return nil, lengthError(maxLen, most)
	}
	if flags&^SeparateKey != 0 {
		return nil, fmt.Errorf("paniclog: unknown flags %#x", flags)
	}
	return &Handle{registry: r, entry: Entry{UUID: uuid, Flags: flags, DataID: dataID, Data: make([]byte, maxLen)}}, nil
}

func lengthError(n, most int) error {
	return fmt.Errorf("%w: %d is not within 0 to %d", ErrLength, n, most)
}

// do runs a step under the lock, unless the handle has been freed.
func (h *Handle) do(step func() error) error {
	h.registry.mu.Lock()
	defer h.registry.mu.Unlock()
	if h.freed {
		return ErrFreed
	}
	return step()
}

// Activate puts the handle at the front of those that a panic writes.
func (h *Handle) Activate() error {
	return h.do(func() error {
		if h.active {
			return ErrActive
		}
		h.setActive(true)
		return nil
	})
}

// Deactivate keeps the handle out of a panic. Its data stays.
func (h *Handle) Deactivate() error {
	return h.do(func() error {
		if !h.active {
			return ErrInactive
		}
		h.setActive(false)
		return nil
	})
}

func (h *Handle) setActive(active bool) {
	switch r := h.registry; {
	case active && !h.active:
		r.active = append(r.active, h)
	case !active && h.active:
		r.active = slices.DeleteFunc(r.active, func(other *Handle) bool { return other == h })
	}
	h.active = active
}

// Insert replaces the handle's data. As in the kernel, that activates the handle.
func (h *Handle) Insert(data []byte) error {
	return h.do(func() error { return h.write(0, data) })
}

// Append adds to the handle's data. As in the kernel, that activates the handle.
func (h *Handle) Append(data []byte) error {
	return h.do(func() error { return h.write(h.used, data) })
}

func (h *Handle) write(offset int, data []byte) error {
	room := h.entry.Data[offset:]
	switch {
	case h.claim != nil:
		return ErrClaimed
	case len(data) > len(room):
		return lengthError(len(data), len(room))
	}
	h.used = offset + copy(room, data)
	h.setActive(true)
	return nil
}

// Buffer returns the handle's whole buffer itself, as ext_paniclog_get_buffer does. To
// write to it in place, hold a claim. No lock guards it, so unlike the writer of
// [Handle.Claim] it must not be used while a panic is being written.
func (h *Handle) Buffer() (buffer []byte, err error) {
	err = h.do(func() error {
		buffer = h.entry.Data
		return nil
	})
	return buffer, err
}

// Claim hands out the whole buffer, all of which counts as used until [Handle.Yield].
// The writer takes the place of the kernel's pointer, so that a panic cannot race
// with a write. It works until the yield.
func (h *Handle) Claim() (w io.WriterAt, err error) {
	err = h.do(func() error {
		if h.claim != nil {
			return ErrClaimed
		}
		h.claim, h.used = &claim{h}, len(h.entry.Data)
		w = h.claim
		return nil
	})
	return w, err
}

type claim struct{ handle *Handle }

func (c *claim) WriteAt(data []byte, offset int64) (n int, err error) {
	err = c.handle.do(func() error {
		switch buffer := c.handle.entry.Data; {
		case c.handle.claim != c:
			return ErrNotClaimed
		case offset < 0 || offset > int64(len(buffer)-len(data)):
			return fmt.Errorf("%w: %d bytes at offset %d of %d", ErrLength, len(data), offset, len(buffer))
		default:
			n = copy(buffer[offset:], data)
			return nil
		}
	})
	return n, err
}

// Yield ends a claim, and says how much of the buffer is used.
func (h *Handle) Yield(used int) error {
	return h.do(func() error {
		if h.claim == nil {
			return ErrNotClaimed
		}
		err := h.setUsed(used)
		if err == nil {
			h.claim = nil
		}
		return err
	})
}

// SetUsedLen says how much of the buffer is used. A claim goes on.
func (h *Handle) SetUsedLen(used int) error {
	return h.do(func() error { return h.setUsed(used) })
}

func (h *Handle) setUsed(used int) error {
	if used < 0 || used > len(h.entry.Data) {
		return lengthError(used, len(h.entry.Data))
	}
	h.used = used
	return nil
}

// Free deactivates the handle and releases its buffer. Every later call fails.
func (h *Handle) Free() error {
	return h.do(func() error {
		h.setActive(false)
		h.freed, h.entry = true, Entry{}
		return nil
	})
}
