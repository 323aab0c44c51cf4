// Package recipe composes packings and containers by a grammar with repetition, so that a
// few bytes ask for millions of members, streams or layers.
//
// Any bytes are a recipe. Each two are a step, a verb and its argument, which works on the
// top of a stack of files. In the end, the stack is joined from the bottom up.
package recipe

import (
	gabi "debug/elf"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/dumpcheck/dumpcheck/internal/testkit/archivetest"
	"github.com/dumpcheck/dumpcheck/internal/testkit/btfbuild"
	"github.com/dumpcheck/dumpcheck/internal/testkit/packtest"
	"github.com/dumpcheck/dumpcheck/parse/btf"
	"github.com/dumpcheck/dumpcheck/parse/core"
	"github.com/dumpcheck/dumpcheck/parse/elf"
)

// A Recipe describes a file.
type Recipe []byte

type verb uint8

// Recipes are kept as regression inputs, so a new verb takes the place of a spare one.
const (
	push   verb = iota // one of the leaves, once or many times
	join               // the two topmost files
	repeat             // end to end, 2^n times
	again              // the step before, n more times
	cut                // n bytes off the end
	flip               // a bit
	skip               // into a skippable frame

	zstd
	zstdStreams
	gzip
	lz4
	legacyLZ4
	xz
	lzma
	lzop
	base64
	bzImage
	zboot

	tar
	cpio
	ar
	zip
	deb
	rpm
	apport
	program

	verbs = 32 // the spare ones push
)

func (v verb) String() string {
	return strings.Fields(`push join repeat again cut flip skip zstd zstd-streams gzip lz4 legacy-lz4 xz lzma lzop base64 bzimage zboot
		tar cpio ar zip deb rpm apport program`)[v]
}

type step struct {
	verb verb
	n    uint8
}

func (r Recipe) steps() (steps []step) {
	const most = 24
	for i := 0; i+1 < min(len(r), 2*most); i += 2 {
		s := step{verb(r[i] % verbs), r[i+1]}
		if s.verb > program {
			s.verb = push
		}
		steps = append(steps, s)
	}
	return steps
}

func (r Recipe) String() string {
	var words []string
	for _, s := range r.steps() {
		words = append(words, fmt.Sprint(s.verb, " ", s.n))
	}
	return strings.Join(words, ", ")
}

// Seeds returns recipes that each put one thing around one leaf, and repeat nothing.
func Seeds() (seeds [][]byte) {
	for v := zstd; v <= program; v++ {
		seeds = append(seeds, []byte{byte(push), byte(v) % 8, byte(v), 0})
	}
	return seeds
}

var leaves = sync.OnceValue(func() [][]byte {
	b := btfbuild.New()
	b.Int("int", 4, btf.Signed)
	layout := elf.Layout{Class: gabi.ELFCLASS64}
	load := core.DraftSegment{Prog: elf.Prog{Type: gabi.PT_LOAD, Vaddr: 0x1000, Memsz: 0x1000}, Data: []byte("memory")}
	return [][]byte{
		nil, {0}, b.Encode(), []byte("text\n"), packtest.Bzip2Sample(), nil,
		core.Draft{Layout: layout, Machine: gabi.EM_X86_64, Segments: []core.DraftSegment{load}}.Encode(),
		elf.Draft{Layout: layout, Type: gabi.ET_REL, Machine: gabi.EM_BPF, Sections: []elf.DraftSection{{Name: btf.SectionName, Data: b.Encode()}}}.Encode(),
		// Streams that hold nothing are the cheapest to ask for.
		gzipMember(nil), zstdFrame(nil, leastWindow).bytes(), lz4Frame(nil), legacyLZ4Frame(nil), xzStream(nil, leastWindow),
		packtest.LZOP(nil), skippable(nil).bytes(), []byte("BZh1\x17\x72\x45\x38\x50\x90\x00\x00\x00\x00"),
	}
})

// File returns the file, which has less than 100 KB. Its windows are at most twice the
// given one, which must be 2 MiB or more.
func (r Recipe) File(usual Window) []byte {
	c := cook{usual: usual, effort: 96 << 10}
	last := step{verb: join}
	for _, s := range r.steps() {
		times := 1
		if s.verb == again {
			s, times = last, int(s.n%80) // past the default depth
		}
		for range times {
			c.do(s)
		}
		last = s
	}
	return joined(c.stack...).bytes()
}

// A cook follows the steps for as long as its effort lasts, which bounds the time and the file.
type cook struct {
	usual  Window
	stack  []rope
	effort int // in bytes that are copied
}

func (c *cook) pop() (top rope) {
	if n := len(c.stack) - 1; n >= 0 {
		top, c.stack = c.stack[n], c.stack[:n]
	}
	return top
}

func (c *cook) do(s step) {
	const mostStored = 16 << 10
	stored := 0
	for _, r := range c.stack {
		stored += r.stored()
	}
	cost := 64 + stored
	if s.verb == lzma || s.verb >= zip { // a real encoder
		cost = 16<<10 + 8*stored
	}
	if stored > mostStored || cost > c.effort {
		return
	}
	c.effort -= cost
	if s.verb == push {
		c.stack = append(c.stack, once(leaves()[s.n%16]).repeated(1<<(6*(max(s.n/16, 11)-11))))
		return
	}
	top := c.apply(s, c.pop())
	c.stack = append(c.stack, top)
}

func (c *cook) apply(s step, r rope) rope {
	window := c.usual + 1 - [...]Window{5, 1, 5, 1, 4, 3, 2, 0}[s.n%8]
	switch s.verb {
	case join:
		return joined(c.pop(), r)
	case repeat:
		return r.repeated(1 << (s.n % 32))
	case cut:
		data := r.bytes()
		return joined(once(data[:max(len(data)-int(s.n), 0)]))
	case flip:
		data := r.bytes()
		if len(data) > 0 {
			data[int(s.n/2)%len(data)] ^= 1 << (s.n % 2 * 7)
		}
		return joined(once(data))
	case skip:
		return skippable(r)
	case zstd:
		return zstdFrame(r, window)
	case zstdStreams:
		return r.streams(func(data []byte) []byte { return zstdFrame(once(data), window).bytes() })
	case gzip:
		return r.streams(gzipMember)
	case lz4:
		return r.streams(lz4Frame)
	case legacyLZ4:
		return r.streams(legacyLZ4Frame)
	case xz:
		return r.streams(func(data []byte) []byte { return xzStream(data, window) })
	case lzma:
		return once(lzmaStream(r.bytes(), window))
	case lzop:
		return r.streams(packtest.LZOP)
	case base64:
		return once(packtest.Base64(r.bytes()))
	case bzImage:
		return once(packtest.BzImage(r.bytes(), int(s.n)))
	case zboot:
		return once(packtest.ZBoot(r.bytes()))
	}
	return contain(s, r.bytes())
}

// contain puts copies of a member into a container. The argument chooses their name and number.
func contain(s step, data []byte) rope {
	names := [...]string{"a", "core", "boot/vmlinuz-1", "lib/modules/1/m.ko", "vmlinux", "a.btf", "a.zip", "core.1.a"}
	member := archivetest.File{Name: names[s.n%8], Data: data}
	copies := int64(1) << (max(s.n/8, 8) - 8)
	// These three are a head, their members and a tail.
	listed := func(pack archivetest.Packer, head int) rope {
		one, tail := pack(member), len(pack())-head
		return joined(once(one[:head]), rope{{one[head : len(one)-tail], copies}}, once(one[len(one)-tail:]))
	}
	few := slices.Repeat([]archivetest.File{member}, int(min(copies, 3)))
	switch s.verb {
	case tar:
		return listed(archivetest.Tar, 0)
	case cpio:
		return listed(archivetest.CPIO, 0)
	case ar:
		return listed(archivetest.Ar, len(archivetest.Ar()))
	case zip:
		return once(archivetest.StoredZip(few...))
	case deb:
		return once(archivetest.Deb(few...))
	case rpm:
		return once(archivetest.RPM(few...))
	case apport:
		return once(archivetest.Apport(archivetest.File{Name: "CoreDump", Data: data}))
	}
	return once(archivetest.Program(few...))
}
