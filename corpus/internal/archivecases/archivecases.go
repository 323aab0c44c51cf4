// Package archivecases holds the conformance cases of Zircon's job archives.
package archivecases

import (
	"bytes"
	gabi "debug/elf"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/dumpcheck/dumpcheck/corpus/internal/cases"
	"github.com/dumpcheck/dumpcheck/parse/ar"
	"github.com/dumpcheck/dumpcheck/parse/zxdump"
)

// Add adds the cases to the suite.
func Add(s *cases.Suite) {
	shapes(s)
	repacked(s)
	compressed(s)
	headers(s)
	names(s)
	cuts(s)
	writerDefects(s)
	stubs(s)
	members(s)
	tree(s)
}

const rootKOID, childKOID, processKOID = 1, 2, 1000

// must panics on an error in writing what the cases themselves describe.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// writer fills all memory with one byte.
func writer() zxdump.Writer {
	return zxdump.Writer{ReadMemory: func(_ *zxdump.Process, _ uint64, out []byte) error {
		copy(out, bytes.Repeat([]byte{0xcc}, len(out)))
		return nil
	}}
}

func write(job *zxdump.Job, flatten bool) []byte {
	var out bytes.Buffer
	w := writer()
	w.Flatten = flatten
	must(w.WriteJob(&out, job))
	return out.Bytes()
}

// newProcess returns a process with a thread and, unless dumped is 0, some memory.
func newProcess(koid zxdump.KOID, dumped uint64) *zxdump.Process {
	p := zxdump.NewProcess(koid, "crasher", gabi.EM_X86_64)
	p.NewThread(koid+1, "initial-thread")
	p.Segments = []zxdump.Segment{{Addr: 0x200000, Size: 0x1000, Flags: gabi.PF_R, Dumped: dumped}}
	return p
}

func coreOf(p *zxdump.Process) ar.Entry {
	var out bytes.Buffer
	must(writer().WriteProcess(&out, p))
	return ar.Entry{Name: fmt.Sprint("core.", p.KOID()), Data: out.Bytes()}
}

func process(koid zxdump.KOID) ar.Entry { return coreOf(newProcess(koid, 0)) }

func record(name string, data []byte) ar.Entry { return ar.Entry{Name: name, Long: true, Data: data} }

func info(topic zxdump.Topic, data []byte) ar.Entry {
	return record(fmt.Sprint("ZirconJobInfo.", uint32(topic)), data)
}

func handle(koid zxdump.KOID, of zxdump.ObjectType, related zxdump.KOID) ar.Entry {
	var records zxdump.Records
	records.SetHandleBasic(zxdump.HandleBasic{KOID: koid, Type: of, Related: related})
	return info(zxdump.TopicHandleBasic, records[0].Data)
}

func jobName() ar.Entry {
	return record("ZirconJobProperty.3", append([]byte("job"), make([]byte, 29)...))
}

func list(topic zxdump.Topic, koids []zxdump.KOID) ar.Entry {
	var data []byte
	for _, koid := range koids {
		data = binary.LittleEndian.AppendUint64(data, uint64(koid))
	}
	return info(topic, data)
}

func children(koids ...zxdump.KOID) ar.Entry  { return list(zxdump.TopicJobChildren, koids) }
func processes(koids ...zxdump.KOID) ar.Entry { return list(zxdump.TopicJobProcesses, koids) }

// stub returns the two members that open a job, and more.
func stub(koid zxdump.KOID, more ...ar.Entry) []ar.Entry {
	return append([]ar.Entry{handle(koid, zxdump.JobObject, 0), jobName()}, more...)
}

func archive(entries ...ar.Entry) []byte { return ar.Zircon.Encode(entries...) }

func root(more ...ar.Entry) []byte { return archive(stub(rootKOID, more...)...) }

func child(koid zxdump.KOID, more ...ar.Entry) ar.Entry {
	return ar.Entry{Name: fmt.Sprint("core.", koid, ".a"), Data: archive(stub(koid, more...)...)}
}

// withProcess returns the root job with one member as the dump of its one process.
func withProcess(core ar.Entry) []byte { return root(processes(processKOID), core) }

// zstd returns a frame of one raw block, whose bytes depend on no compressor.
func zstd(data []byte) []byte {
	const smallWindow, lastRawBlock = "\x28\xb5\x2f\xfd\x00\x38", 1
	return append(binary.LittleEndian.AppendUint32([]byte(smallWindow), uint32(len(data))<<3|lastRawBlock)[:len(smallWindow)+3], data...)
}

// gzip returns a gzip file of one stored block.
func gzip(data []byte) []byte {
	out := []byte("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff\x01")
	out = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(out, uint16(len(data))), ^uint16(len(data)))
	out = binary.LittleEndian.AppendUint32(append(out, data...), crc32.ChecksumIEEE(data))
	return binary.LittleEndian.AppendUint32(out, uint32(len(data)))
}

// legacyLZ4 returns a frame as "lz4 -l" writes it, with no end mark. It has two blocks of
// literals, so that the first still shows what the data is when the second is cut.
func legacyLZ4(data []byte) []byte {
	const inToken, lastSize = 15, 16
	out := []byte("\x02\x21\x4c\x18")
	for _, literals := range [][]byte{data[:len(data)-lastSize], data[len(data)-lastSize:]} {
		more := len(literals) - inToken
		block := slices.Concat([]byte{inToken << 4}, bytes.Repeat([]byte{0xff}, more/0xff), []byte{byte(more % 0xff)}, literals)
		out = append(binary.LittleEndian.AppendUint32(out, uint32(len(block))), block...)
	}
	return out
}

func packed(e ar.Entry, pack func([]byte) []byte) ar.Entry {
	e.Data = pack(e.Data)
	return e
}
