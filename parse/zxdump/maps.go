package zxdump

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/internal/base/bulk"
	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/parse"
)

// RegionType says what an entry of a process's maps is.
type RegionType uint32

// The types of regions. Upstream calls them ZX_INFO_MAPS_TYPE_*.
const (
	AddressSpace RegionType = 1
	VMAR         RegionType = 2
	Mapping      RegionType = 3
)

// MMUFlags are a mapping's ZX_VM_PERM_* bits, which are not those of ELF.
type MMUFlags uint32

// The permissions.
const (
	Readable MMUFlags = 1 << iota
	Writable
	Executable
)

// ProgFlags returns the permissions as a program header has them.
func (f MMUFlags) ProgFlags() gabi.ProgFlag {
	return gabi.ProgFlag(f&Readable<<2 | f&Writable | f&Executable>>2)
}

// A Region is what all versions of zx_info_maps_t have in common.
type Region struct {
	Name       string
	Base, Size uint64
	Depth      uint64
	Type       RegionType
	// The rest is set only for a [Mapping].
	Flags     MMUFlags
	VMO       KOID
	VMOOffset uint64
}

// A VMO is what all versions of zx_info_vmo_t have in common.
type VMO struct {
	KOID   KOID
	Name   string
	Size   uint64
	Parent KOID
	Flags  uint32 // ZX_INFO_VMO_*
}

// The versions that are written.
const mapsVersion, vmosVersion = 2, 3

// entries calls read for each struct of the first known version of a list.
func (rs Records) entries(topic Topic, read func(*cursor.Cursor)) (ok bool) {
	for _, r := range rs {
		size, _ := Topic(r.Type).Size()
		if r.Kind == InfoRecord && Topic(r.Type).WithVersion(0) == topic && size > 0 {
			var entry cursor.Cursor
			for c := cursor.New(r.Data, parse.LittleEndian); c.Len() >= uint64(size); {
				entry = c.Sub(uint64(size))
				read(&entry)
			}
			return true
		}
	}
	return false
}

// setEntries writes a list of n structs.
func (rs *Records) setEntries(topic Topic, n int, write func(b *cursor.Builder, i int)) {
	var b cursor.Builder
	size, _ := topic.Size()
	for i := range n {
		write(&b, i)
		b.Align(uint64(size))
	}
	rs.Set(Record{Kind: InfoRecord, Type: uint32(topic), Data: b.Data})
}

func readName(c *cursor.Cursor) string { return string(cursor.UntilNUL(c.Bytes(nameSize))) }

// Maps returns the regions of the address space, depth first, from any known version
// of [TopicProcessMaps].
func (p *Process) Maps() (regions []Region, ok bool) {
	count := 0
	if p.entries(TopicProcessMaps, func(*cursor.Cursor) { count++ }); count > 0 {
		regions = bulk.Make[Region](count)[:0]
	}
	ok = p.entries(TopicProcessMaps, func(c *cursor.Cursor) {
		r := Region{Name: readName(c), Base: c.U64(), Size: c.U64(), Depth: c.U64(), Type: RegionType(c.U32())}
		if c.Skip(4); r.Type == Mapping {
			r.Flags = MMUFlags(c.U32())
			c.Skip(4)
			r.VMO, r.VMOOffset = KOID(c.U64()), c.U64()
		}
		if r.Type != 0 { // zeros end a list that shrank while it was read
			regions = append(regions, r)
		}
	})
	return regions, ok
}

// SetMaps sets the regions. Those of the type [Mapping] must match the segments.
func (p *Process) SetMaps(regions []Region) {
	p.setEntries(TopicProcessMaps.WithVersion(mapsVersion), len(regions), func(b *cursor.Builder, i int) {
		r := regions[i]
		b.Fixed(r.Name, nameSize)
		for _, v := range []uint64{r.Base, r.Size, r.Depth, uint64(r.Type), uint64(r.Flags), uint64(r.VMO), r.VMOOffset} {
			b.U64(v)
		}
	})
}

// vmoFlagsGap is the fields between parent_koid and flags.
const vmoFlagsGap = 24

// VMOs returns the process's memory objects, from any known version of [TopicProcessVMOs].
func (p *Process) VMOs() (vmos []VMO, ok bool) {
	ok = p.entries(TopicProcessVMOs, func(c *cursor.Cursor) {
		v := VMO{KOID: KOID(c.U64()), Name: readName(c), Size: c.U64(), Parent: KOID(c.U64())}
		c.Skip(vmoFlagsGap)
		if v.Flags = c.U32(); v.KOID != 0 {
			vmos = append(vmos, v)
		}
	})
	return vmos, ok
}

// SetVMOs sets the process's memory objects.
func (p *Process) SetVMOs(vmos []VMO) {
	p.setEntries(TopicProcessVMOs.WithVersion(vmosVersion), len(vmos), func(b *cursor.Builder, i int) {
		v := vmos[i]
		b.U64(uint64(v.KOID))
		b.Fixed(v.Name, nameSize)
		b.U64(v.Size)
		b.U64(uint64(v.Parent))
		b.Zeros(vmoFlagsGap)
		b.U32(v.Flags)
	})
}
