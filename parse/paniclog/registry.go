package paniclog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

const (
	maxInitiator = 256
	defaultSize  = 0x80000 // of the panic region, as device trees commonly give it
)

// A Registry keeps handles and writes them out, in the kernel's order and with its
// cut-off. The zero value is empty. It is safe for concurrent use.
type Registry struct {
	mu     sync.Mutex
	active []*Handle // the oldest first
	call   *call     // nil until there is a panic with data
}

// ExtLog returns the ext log that a panic would write now, in a buffer with room to
// spare. It is nil if no handle is active.
func (r *Registry) ExtLog(version ExtVersion) *ExtLog { return r.extLog(version, MaxExtSize) }

// extLog writes the newest handle first, and stops at the first that passes the room.
func (r *Registry) extLog(version ExtVersion, room int) *ExtLog {
	r.mu.Lock()
	defer r.mu.Unlock()
	var entries []Entry
	if r.call != nil {
		entries = append(entries, r.call.entry)
	}
	for _, h := range slices.Backward(r.active) {
		e := h.entry
		e.Data = e.Data[:h.used]
		entries = append(entries, e)
	}
	if len(entries) == 0 {
		return nil
	}
	l := &ExtLog{Version: version, Count: uint32(len(entries))}
	room -= extHeadSize
	for _, e := range entries {
		size := version.entrySize(e.DataID, len(e.Data))
		if size > room {
			l.Unused = uint32(max(room, 0))
			break
		}
		if e.Data = slices.Clone(e.Data); version == ExtVersion1 {
			e.Flags = 0
		}
		l.Entries, room = append(l.Entries, e), room-size
	}
	return l
}

// A Panic is what goes into a buffer besides the ext log.
type Panic struct {
	// Platform is [Embedded] if it is zero, and Version the platform's newest.
	Platform Platform
	Version  uint32
	// Size is that of the whole buffer. Zero stands for 512 KiB.
	Size  int64
	Flags uint64
	// Log is the panic string and the backtraces, and OtherLog what is printed after
	// the stackshot. Initiator names who panicked, in at most 256 bytes.
	Log, OtherLog, Initiator string
	// Stackshot is encoded kcdata.
	Stackshot []byte
	// MiscData follows the other log, and no field of the header points to it.
	MiscData []byte
}

// Buffer lays out a whole, sealed buffer as the kernel would now. It has an ext log if
// its header can point to one, a handle is active, and at least 32 KiB are free.
func (r *Registry) Buffer(p Panic) (*Buffer, error) {
	b := &Buffer{Platform: cmp.Or(p.Platform, Embedded), Size: cmp.Or(p.Size, defaultSize)}
	p = r.withCall(p, b.Platform)
	b.Version, b.Flags = cmp.Or(p.Version, b.Platform.NewestVersion()), p.Flags
	if err := p.validate(b); err != nil {
		return nil, err
	}
	b.PanicLog.Offset = longVersion2
	next := b.HeaderSize()
	place := func(s *Section, data []byte) {
		*s = Section{Offset: uint32(next), Length: uint32(len(data)), Data: slices.Clone(data)}
		next += int64(len(data))
	}
	place(&b.PanicLog, []byte(p.Log))
	if p.Initiator != "" {
		place(&b.Initiator, []byte(p.Initiator))
	}
	if len(p.Stackshot) > 0 {
		if b.Platform == Embedded {
			next += 8 - next%8 // a whole 8 if it is aligned already
		}
		place(&b.Stackshot, p.Stackshot)
	}
	if b.Platform == Embedded || b.Version >= 2 {
		place(&b.OtherLog, []byte(p.OtherLog))
	}
	var ext []byte
	if version, ok := b.PairedExtVersion(); ok {
		ext = r.region(version, b.Size-next)
	}
	if size := next + int64(len(p.MiscData)+len(ext)); size > b.Size {
		return nil, fmt.Errorf("%w: the header and sections take %d bytes of %d", ErrLength, size, b.Size)
	}
	if len(p.MiscData) > 0 {
		b.Litter = []Litter{{next, slices.Clone(p.MiscData)}}
	}
	if next = b.Size - int64(len(ext)); len(ext) > 0 {
		place(&b.Ext, ext)
	}
	b.Seal()
	return b, nil
}

func (p *Panic) validate(b *Buffer) error {
	switch {
	case b.Platform != Embedded && b.Platform != MacOS, b.Version > b.Platform.NewestVersion():
		return fmt.Errorf("paniclog: there is no %s header of version %d", b.Platform, b.Version)
	case b.Size < 0 || b.Size > math.MaxInt32:
		return fmt.Errorf("%w: a buffer of %d bytes", ErrLength, b.Size)
	case len(p.Initiator) > maxInitiator:
		return lengthError(len(p.Initiator), maxInitiator)
	case p.Initiator != "" && (b.Platform != Embedded || b.Version < 6):
		return errors.New("paniclog: only an embedded header of version 6 has an initiator")
	case b.Platform == MacOS && b.Version < 2 && len(p.Stackshot)+len(p.OtherLog)+len(p.MiscData) > 0:
		return errors.New("paniclog: a macOS header of version 1 has only a panic log")
	}
	return nil
}

// PairedExtVersion returns the version of the ext log that kernels write under the
// buffer's header, if that is known to have one.
func (b *Buffer) PairedExtVersion() (_ ExtVersion, ok bool) {
	switch {
	case b.Platform == Embedded && b.Version == 5:
		return ExtVersion1, true
	case b.Platform == Embedded && b.Version == 6:
		return ExtVersion2, true
	}
	return 0, false
}

// region returns the bytes of the ext log in a buffer that has so much free space.
func (r *Registry) region(version ExtVersion, free int64) []byte {
	if free < MaxExtSize {
		return nil
	}
	// Below the reserve, the kernel's subtraction wraps and so sets no limit.
	room := int(min(uint32(free)-otherLogReserve, MaxExtSize))
	l := r.extLog(version, room)
	if l == nil {
		return nil
	}
	data := l.Encode()
	return data[:min(len(data), room)]
}
