//go:build !unix

package intake

const noBlock = 0
