package paniclog

import (
	"errors"
	"slices"
)

// MaxPanicData is the most that [Registry.PanicWithData] takes.
const MaxPanicData = 2048

const panicDataID = "Panic with Data Buffer"

// ErrPanicked means that [Registry.PanicWithData] or [Registry.PanicWithOptions] was called before.
var ErrPanicked = errors.New("paniclog: a panic with data is in progress already")

// Options are the debugger_options_mask of panic_with_data, DEBUGGER_OPTION_* in XNU.
type Options uint64

// The options that set a flag of the header. Others leave no trace in a buffer.
const (
	LogAndReboot       Options = 0x1 // a reset by button, which only the embedded header records
	ByCompanion        Options = 0x40
	ByUserSpace        Options = 0x2000
	ByIntegratedCoproc Options = 0x4000
)

// headerFlags returns the flags that SavePanicInfo sets for the options.
func (o Options) headerFlags(p Platform) (flags uint64) {
	for _, row := range []struct {
		option          Options
		embedded, macOS uint64
	}{{LogAndReboot, 0x80, 0}, {ByCompanion, 0x100, 0x2}, {ByUserSpace, 0x20000, 0x10000}, {ByIntegratedCoproc, 0x40000, 0x20000}} {
		switch {
		case o&row.option == 0:
		case p == MacOS:
			flags |= row.macOS
		default:
			flags |= row.embedded
		}
	}
	return flags
}

// A call is what panic_with_data was given.
type call struct {
	entry   Entry
	options Options
	message string
}

// PanicWithData records the data of the caller that panics, which comes first in the log.
func (r *Registry) PanicWithData(uuid UUID, data []byte) error {
	return r.PanicWithOptions(uuid, data, 0, "")
}

// PanicWithOptions is [Registry.PanicWithData] with all of the kernel's arguments.
// [Registry.Buffer] then sets the flags that the options stand for, and starts the panic
// log with the message, unless that is empty.
func (r *Registry) PanicWithOptions(uuid UUID, data []byte, options Options, message string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.call != nil:
		return ErrPanicked
	case len(data) > MaxPanicData:
		return lengthError(len(data), MaxPanicData)
	}
	r.call = &call{Entry{UUID: uuid, DataID: panicDataID, Data: slices.Clone(data)}, options, message}
	return nil
}

// withCall adds what panic_with_data was given to a panic on that platform.
func (r *Registry) withCall(p Panic, platform Platform) Panic {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.call == nil {
		return p
	}
	if p.Flags |= r.call.options.headerFlags(platform); r.call.message != "" {
		p.Log = "panic(cpu 0 caller 0x0): " + r.call.message + "\n" + p.Log
	}
	return p
}
