package fuzz

import (
	"bytes"

	"github.com/dumpcheck/dumpcheck/parse/paniclog"
	"github.com/dumpcheck/dumpcheck/verify"
)

// FuzzPanicLog takes a whole panic buffer or a bare ext log.
func FuzzPanicLog(data []byte) int { return lotOf(data).panicLog(data) }

func (l lot) panicLog(data []byte) int {
	l.decodes(data, verify.PanicLog)
	if !l.draws(often) {
		return interest(paniclog.Detect(data))
	}
	if log, err := paniclog.ParseExt(data); parsed(data, err) {
		sameBytes(data, log.Encode())
		return 1
	}
	buffer, err := paniclog.Parse(data)
	if !parsed(data, err) {
		return 0
	}
	sameBytes(data, buffer.Encode())
	for name, s := range buffer.Sections() {
		mayBeShort := s == &buffer.PanicLog || (buffer.FromCorefile && (s == &buffer.OtherLog || s == &buffer.Ext))
		demand(mayBeShort || int64(len(s.Data)) == int64(s.Length), "the %s has %d of its %d bytes", name, len(s.Data), s.Length)
	}
	if log, err := buffer.ParseExt(); parsed(data, err) && log != nil {
		sameBytes(buffer.Ext.Data, log.Encode())
	}
	return 1
}

// A panicModel describes a sound buffer, and some damage to do before it is sealed.
type panicModel struct {
	Version, Free, More uint8
	Damage              [2]struct {
		Kind, Section uint8
		Value         uint32
	}
	Flags     uint16
	Log       string
	Stackshot [3]kcDataStep
	Handles   []struct {
		UUID, Flags, Scale uint8
		ID                 string
		Data               []byte
	}
}

// FuzzPanicModel drives the producer's API with its input. What that writes must be
// valid; it is then damaged and sealed again, so that the CRC hides nothing.
func FuzzPanicModel(data []byte) int { return lotOf(data).panicModel(data) }

func (l lot) panicModel(data []byte) int {
	var m panicModel
	fill(&m, data, 0, 0, 6)
	b := m.buffer()
	if l.draws(often) {
		report := l.check(b.Encode(), verify.Options{})
		demand(report.Valid(), "the registry wrote an invalid buffer: %v", report.Findings)
	}

	for _, d := range m.Damage {
		switch s := [...]*paniclog.Section{&b.PanicLog, &b.Initiator, &b.Stackshot, &b.OtherLog, &b.Ext, &b.Ext}[d.Section%6]; d.Kind % 8 {
		case 0:
			s.Offset += uint32(int8(d.Value))
		case 1:
			s.Length += uint32(int8(d.Value))
		case 2:
			s.Length = d.Value%64 - s.Offset // the sum wraps
		case 3:
			b.Litter = append(b.Litter, paniclog.Litter{Offset: int64(d.Value) % b.Size, Data: []byte{1}})
		case 4:
			b.Version = d.Value % 8
		default:
			if len(s.Data) > 0 {
				s.Data[d.Value>>8%uint32(min(len(s.Data), 256))] = byte(d.Value)
			}
		}
	}
	b.Seal()
	return l.panicLog(b.Encode())
}

func (m *panicModel) buffer() *paniclog.Buffer {
	var r paniclog.Registry
	for _, h := range m.Handles {
		data := bytes.Repeat(h.Data, 1+int(h.Scale/224)*3000)
		handle, err := r.NewHandle(paniclog.UUID{h.UUID % 3}, h.ID, len(data), paniclog.EntryFlags(h.Flags%2))
		demand(err == nil && handle.Insert(data) == nil, "a handle refused %d bytes: %v", len(data), err)
	}
	for i := range m.Stackshot {
		m.Stackshot[i].Damage = 0
	}
	p := paniclog.Panic{Version: uint32(min(m.Version%10+1, 6)), Flags: uint64(m.Flags), Log: m.Log, OtherLog: "done", Stackshot: stackshotOf(m.Stackshot[:])}
	if m.Version%10 == 9 {
		p.Platform, p.Version = paniclog.MacOS, 3
	}
	if m.Flags%2 == 0 {
		p.Stackshot = compress(p.Stackshot)
	}
	const overhead = 192 // the header, a gap and the other log
	p.Size = int64(overhead + len(p.Log) + len(p.Stackshot) + int(m.Free%4)*paniclog.MaxExtSize + int(m.More))
	b, err := r.Buffer(p)
	demand(err == nil, "the registry refused: %v", err)
	return b
}
