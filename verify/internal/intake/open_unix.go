//go:build unix

package intake

import "syscall"

// noBlock is for opening a regular file. Told not to block, package os saves four
// system calls on finding out that it cannot.
const noBlock = syscall.O_NONBLOCK
