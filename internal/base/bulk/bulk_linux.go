package bulk

import "syscall"

const hasHugePages = true

func advise(pages []byte) {
	_ = syscall.Madvise(pages, syscall.MADV_HUGEPAGE) // small pages are only slower
}
