// Package btf reads and writes the BPF Type Format, in which Linux describes the C
// types of the kernel, its modules and BPF programs.
//
//	header   u16 magic 0xeb9f, u8 version, u8 flags, u32 hdr_len, then a u32 offset
//	         and length for the types, the strings and, from Linux 7.1, the layout
//	types    records laid end to end; the first has the id 1, and 0 is void
//	layout   4 bytes for each kind, which say how long its records are
//	strings  NUL-terminated names; offset 0 means that there is no name
//
// The magic gives the byte order, and offsets count from the end of the header. A
// record is 32-bit words:
//
//	name     an offset into the strings
//	info     bit 31 kind_flag, bits 24-30 kind, bits 0-23 vlen
//	size     or a type id, by kind
//	...      words that depend on the kind, most often vlen items
//
// Split BTF, such as a module's, continues the ids and the string offsets of a base.
//
// [Parse] returns a [Spec], which is a cheap view over the input. [Spec.Model] turns
// it into a [Model], which can be edited and encoded.
//
// A compiler adds a section .BTF.ext, which ties BPF instructions to the BTF: see [Ext].
package btf
