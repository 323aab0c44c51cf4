// Package coreshow decodes ELF cores and Zircon's job archives for people and scripts.
package coreshow

import (
	"bytes"
	"cmp"
	gabi "debug/elf"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/base/text"
	"github.com/dumpcheck/dumpcheck/internal/layout/corenote"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/verify/show/internal/emit"
)

// A summary is what the notes say about the process as a whole.
type summary struct {
	*core.File
	producer core.Producer

	process    corenote.ProcessInfo
	hasProcess bool
	signal     uint32
	signalName string
	fault      uint64
	hasFault   bool
	kernel     Kernel
	vdso       uint64
}

func summarise(f *core.File) summary {
	const netBSDProcess = 1 // ELF_NOTE_NETBSD_CORE_PROCINFO
	s := summary{File: f, producer: f.Producer()}
	for i := range f.Notes {
		switch n := &f.Notes[i]; {
		case n.Is(corenote.Owner, gabi.NT_PRPSINFO) && !s.hasProcess:
			s.process, s.hasProcess = corenote.ParseProcessInfo(f.Layout, n.Desc)
		case corenote.IsStatus(n.Owner(), n.Type) && s.signal == 0:
			status, _ := corenote.ParseStatus(f.Header, n.Desc)
			s.signal, s.signalName = uint32(status.Signal), corenote.SignalName(f.Machine, uint32(status.Signal))
		case n.Is(corenote.Owner, corenote.SigInfo) && !s.hasFault:
			s.fault, s.hasFault = corenote.FaultAddress(f.Header, n.Desc)
		case n.Is(corenote.Owner, corenote.Auxv) && s.vdso == 0:
			s.vdso = corenote.AuxvValue(f.Layout, n.Desc, corenote.AuxvVDSO)
		case n.Is(corenote.InfoOwner, 0) && s.kernel.info == nil:
			s.kernel = KernelOf(n.Desc)
		case n.Is("NetBSD-CORE", netBSDProcess):
			s.readNetBSD(n.Desc)
		}
	}
	return s
}

// readNetBSD reads struct netbsd_elfcore_procinfo.
func (s *summary) readNetBSD(desc []byte) {
	const signalAt, pidAt, nameAt, nameSize = 8, 80, 124, 32
	if len(desc) >= nameAt+nameSize {
		s.signal = s.Order.Uint32(desc[signalAt:])
		s.signalName, s.hasProcess = corenote.ClassicSignalName(s.signal), true
		s.process = corenote.ProcessInfo{PID: s.Order.Uint32(desc[pidAt:]), Name: cursor.UntilNUL(desc[nameAt:][:nameSize])}
	}
}

func (s *summary) arguments() string { return string(bytes.TrimSpace(s.process.Arguments)) }

// threads yields each NT_PRSTATUS, or each thread that the BSDs put in a note's name.
func (s *summary) threads() iter.Seq[corenote.Status] {
	return func(yield func(corenote.Status) bool) {
		var previous []byte
		for i := range s.Notes {
			n := &s.Notes[i]
			var status corenote.Status
			var ok bool
			if _, id, named := bytes.Cut(n.Owner(), []byte("@")); named && !bytes.Equal(id, previous) {
				tid, err := strconv.ParseUint(string(id), 10, 32)
				status.TID, ok, previous = uint32(tid), err == nil, id
			} else if corenote.IsStatus(n.Owner(), n.Type) {
				status, ok = corenote.ParseStatus(s.Header, n.Desc)
			}
			if ok && !yield(status) {
				return
			}
		}
	}
}

func (s *summary) files() iter.Seq[corenote.MappedFile] {
	return func(yield func(corenote.MappedFile) bool) {
		for i := range s.Notes {
			if n := &s.Notes[i]; n.Is(corenote.Owner, corenote.File) {
				for _, file := range corenote.ParseFiles(s.Layout, 0, n.Desc).All() {
					if !yield(file) {
						return
					}
				}
			}
		}
	}
}

func machineName(machine gabi.Machine) string {
	return strings.ToLower(strings.TrimPrefix(machine.String(), "EM_"))
}

// An address is an argument for %s, printed to the width of its class.
type address struct {
	value uint64
	word  uint64
}

func (a address) String() string { return fmt.Sprintf("0x%0*x", 2*a.word, a.value) }

// presence says what became of a mapping's bytes.
func presence(size, dumped, missing uint64) string {
	there, leftOut := dumped-min(missing, dumped), size-min(dumped, size)
	var parts []string
	for _, part := range []struct {
		size uint64
		fate string
	}{{there, "dumped"}, {missing, "missing"}, {leftOut, "left out"}} {
		if part.size > 0 {
			parts = append(parts, text.Size(part.size).String()+" "+part.fate)
		}
	}
	if len(parts) == 0 {
		return "empty"
	}
	return strings.Join(parts, ", ")
}

// Text writes the process, its threads, its segments, its mapped files and their build ids.
func Text(out *emit.Text, f *core.File) {
	s := summarise(f)
	out.Line("core of %s, %d-bit %s; producer: %s", machineName(f.Machine), 8*f.WordSize(), f.Order, s.producer)
	if tasks := zirconTasks(f, s.producer); tasks != nil {
		TasksText(out, tasks)
		return
	}
	at := func(value uint64) address { return address{value, f.WordSize()} }
	s.kernel.Text(out)
	if s.hasProcess {
		out.Line("process %d %s", s.process.PID, s.process.Name)
	}
	if arguments := s.arguments(); arguments != "" {
		out.Line("command: %s", arguments)
	}
	if s.signal != 0 {
		line := fmt.Sprint("signal: ", s.signal)
		if s.signalName != "" {
			line += " (" + s.signalName + ")"
		}
		if s.hasFault {
			line += fmt.Sprintf(" at %#x", s.fault)
		}
		out.Line("%s", line)
	}
	if salvage, damaged := s.salvage(); damaged {
		out.Line("damage: %s", salvage)
	}
	section(out, "threads:", s.threads(), func(t corenote.Status) {
		if t.Located {
			out.Line("%d  pc %s  sp %s", t.TID, at(t.PC), at(t.SP))
		} else {
			out.Line("%d", t.TID)
		}
	})
	section(out, "segments:", indexes(len(f.Segments)), func(i int) {
		if p := &f.Segments[i]; p.Type == gabi.PT_LOAD {
			out.Line("%4d  %s-%s %s  %s", i, at(p.Vaddr), at(p.Vaddr+p.Memsz), corenote.Permissions(p.Flags), presence(p.Memsz, p.Filesz, f.Missing(p)))
		} else {
			out.Line("%4d  %s  %s", i, p.Type, presence(0, p.Filesz, f.Missing(p)))
		}
	})
	section(out, "mapped files:", s.files(), func(m corenote.MappedFile) {
		out.Line("%s-%s  from %-8s  %s", at(m.Start), at(m.End), hex(m.Offset), m.Name)
	})
	section(out, "build ids:", s.images(), func(m image) {
		out.Line("%s", strings.TrimSpace(fmt.Sprintf("%s  %-40s  %s", at(m.Addr), cmp.Or(m.id(), "unknown"), m.path)))
	})
}

func hex(value uint64) string { return "0x" + strconv.FormatUint(value, 16) }

func indexes(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 0; i < n && yield(i); {
			i++
		}
	}
}

// section writes a heading and a line for each element, or nothing if there are none.
func section[T any](out *emit.Text, heading string, elements iter.Seq[T], write func(T)) {
	first := true
	for element := range elements {
		if out.Stopped() {
			return
		}
		if first {
			out.Line("%s", heading)
			first = false
		}
		out.Indented(func() { write(element) })
	}
}

// objects writes a key and an array with an object for each element.
func objects[T any](out *emit.JSON, key string, elements iter.Seq[T], write func(T)) {
	out.Key(key).Array(func() {
		for element := range elements {
			if out.Stopped() {
				return
			}
			out.Object(func() { write(element) })
		}
	})
}

// JSON writes what [Text] does, and a list of the notes, as one object.
func JSON(out *emit.JSON, f *core.File) {
	s := summarise(f)
	out.Object(func() {
		out.Key("producer").String(string(s.producer))
		out.Key("machine").String(machineName(f.Machine))
		out.Key("bits").Uint(8 * f.WordSize())
		out.Key("byte_order").String(f.Order.String())
		if tasks := zirconTasks(f, s.producer); tasks != nil {
			tasksJSON(out, tasks)
			return
		}
		s.kernel.JSON(out)
		s.processJSON(out)
		s.salvageJSON(out)
		objects(out, "threads", s.threads(), func(t corenote.Status) {
			if out.Key("tid").Uint(uint64(t.TID)); t.Located {
				out.Key("pc").Uint(t.PC)
				out.Key("sp").Uint(t.SP)
			}
		})
		objects(out, "segments", indexes(len(f.Segments)), func(i int) {
			p := &f.Segments[i]
			out.Key("type").String(p.Type.String())
			segmentJSON(out, p.Vaddr, p.Memsz, p.Flags, p.Offset, p.Filesz, f.Missing(p))
		})
		ids := s.buildIDs()
		objects(out, "files", s.files(), func(m corenote.MappedFile) {
			out.Key("start").Uint(m.Start)
			out.Key("end").Uint(m.End)
			out.Key("offset").Uint(m.Offset)
			if out.Key("path").String(string(m.Name)); ids[string(m.Name)] != "" {
				out.Key("build_id").String(ids[string(m.Name)])
			}
		})
		objects(out, "images", s.images(), func(m image) {
			if out.Key("address").Uint(m.Addr); m.BuildID != nil {
				out.Key("build_id").String(m.id())
			}
			if m.path != "" {
				out.Key("path").String(m.path)
			}
		})
		NotesJSON(out, f.Notes)
	})
}

func (s *summary) processJSON(out *emit.JSON) {
	if s.hasProcess {
		out.Key("pid").Uint(uint64(s.process.PID))
		out.Key("name").String(string(s.process.Name))
		out.Key("command").String(s.arguments())
	}
	if s.signal != 0 {
		out.Key("signal").Uint(uint64(s.signal))
	}
	if s.signalName != "" {
		out.Key("signal_name").String(s.signalName)
	}
	if s.hasFault {
		out.Key("fault_address").Uint(s.fault)
	}
}

func segmentJSON(out *emit.JSON, addr, size uint64, flags gabi.ProgFlag, offset, dumped, missing uint64) {
	out.Key("address").Uint(addr)
	out.Key("size").Uint(size)
	out.Key("permissions").String(corenote.Permissions(flags).String())
	out.Key("offset").Uint(offset)
	out.Key("dumped").Uint(dumped)
	out.Key("missing").Uint(missing)
}
