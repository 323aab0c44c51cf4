package props

import (
	"pgregory.net/rapid"

	"github.com/dumpcheck/dumpcheck/parse/kcdata"
	"github.com/dumpcheck/dumpcheck/parse/paniclog"
)

// ExtLog generates bare extensible paniclogs of both versions, some of them cut off.
func ExtLog() *rapid.Generator[*paniclog.ExtLog] {
	return rapid.Custom(func(t *rapid.T) *paniclog.ExtLog {
		version := rapid.SampledFrom([]paniclog.ExtVersion{paniclog.ExtVersion2, paniclog.ExtVersion1}).Draw(t, "version")
		return registry(t, 1).ExtLog(version)
	})
}

// PanicBuffer generates sealed panic buffers with every header of both platforms.
// Their sizes lie around those at which the kernel drops or cuts off the ext log.
func PanicBuffer() *rapid.Generator[*paniclog.Buffer] {
	return rapid.Custom(func(t *rapid.T) *paniclog.Buffer {
		p := paniclog.Panic{
			Platform: rapid.SampledFrom([]paniclog.Platform{paniclog.Embedded, paniclog.Embedded, paniclog.MacOS}).Draw(t, "platform"),
			Flags:    rapid.Uint64Max(0x7fff).Draw(t, "flags"), Log: cString(60).Draw(t, "log"),
		}
		p.Version = p.Platform.NewestVersion() - rapid.Uint32Max(p.Platform.NewestVersion()-1).Draw(t, "age")
		if p.Platform == paniclog.Embedded || p.Version > 1 {
			p.OtherLog = cString(30).Draw(t, "other log")
			if rapid.Bool().Draw(t, "stackshot") {
				p.Stackshot = built(kcDataBuilder(t, kcdata.Stackshot, 1)).Encode()
			}
		}
		if p.Version == 6 {
			p.Initiator = cString(12).Draw(t, "initiator")
		}
		const header = 185 // the largest, and the gap before the stackshot
		free := rapid.SampledFrom([]int{64 << 10, 96 << 10, 32 << 10, 0}).Draw(t, "free") + rapid.IntRange(0, 200).Draw(t, "more")
		p.Size = int64(header + len(p.Log) + len(p.Initiator) + len(p.Stackshot) + len(p.OtherLog) + free)
		buffer, err := registry(t, 0).Buffer(p)
		if err != nil {
			panic(err) // the sizes above fit
		}
		return buffer
	})
}

// registry draws one with at least so many active handles.
func registry(t *rapid.T, least int) *paniclog.Registry {
	r := new(paniclog.Registry)
	for range rapid.IntRange(least, 5).Draw(t, "handles") {
		// An entry of nothing but zeros could not be told from a cut-off.
		uuid := paniclog.UUID{rapid.ByteRange(1, 3).Draw(t, "uuid")}
		data := someBytes(30).Draw(t, "data")
		if rapid.Bool().Draw(t, "large") { // two or three of these pass the cut-off
			data = patternBytes(paniclog.MaxExtSize/2-rapid.IntRange(0, 200).Draw(t, "less")).Draw(t, "pattern")
		}
		h, err := r.NewHandle(uuid, cString(40).Draw(t, "id"), len(data), paniclog.EntryFlags(rapid.Uint32Max(1).Draw(t, "flags")))
		if err == nil {
			err = h.Insert(data)
		}
		if err != nil {
			panic(err) // the handle is made to measure
		}
	}
	return r
}
