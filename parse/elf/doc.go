// Package elf reads and writes the parts of ELF that dumps live in: the file
// header, program and section headers, symbols, and the sections of an object.
//
//	header           52 or 64 bytes; says where the two tables are
//	program headers  32 or 56 bytes each; describe segments, which cores consist of
//	section headers  40 or 64 bytes each; describe sections, such as .BTF
//
// Both classes and both byte orders are read. The constants are those of the
// standard debug/elf, whose reader is of no use here: it is not meant for hostile
// input, ignores PN_XNUM, and cannot read a pipe.
package elf
