// Package zxdump reads and writes the dumps of Fuchsia's kernel, Zircon: the ELF core
// of a process, and the archive of a job.
//
// What the kernel reports about a task is a list of records, each the raw result of a
// system call, little-endian. A core has them as notes, whose type is the topic,
// property or kind of state. An archive has them as members, with that number in the name.
//
//	core     ZirconProcessInfo, ZirconProcessProperty   handle basic and name first
//	         ZirconDumpDate, ZirconSystem.json, ZirconKernelInfo
//	         ZirconThreadInfo, ZirconThreadProperty, ZirconThreadState   for each thread
//	         ZirconDump.*                               remarks
//	         memory, each segment at a page boundary
//	archive  ZirconJobInfo.N, ZirconJobProperty.N, and the like   the job's stub
//	         a core for each process, and an archive for each child job
//
// In a hierarchical archive a child's member holds all its descendants. In a flattened
// one it holds only the stub, and they follow it. A plain archive has dumps and no job.
//
// A [Holder] takes any number of dumps and assembles their tasks into a tree. A
// [Writer] streams such a tree, or one built with [NewJob] and [NewProcess].
//
// This package follows Fuchsia's documentation and source. No file from a real Fuchsia
// system was available to test it against.
package zxdump
