//go:build !linux

package bulk

const hasHugePages = false

func advise([]byte) {}
