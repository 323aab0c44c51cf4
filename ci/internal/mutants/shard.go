package main

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
)

// A shard is one of several shares of the mutants, counted from 1.
type shard struct{ index, count uint64 }

func (s *shard) String() string { return fmt.Sprintf("%d/%d", s.index, s.count) }

func (s *shard) Set(value string) error {
	if _, err := fmt.Sscanf(value, "%d/%d", &s.index, &s.count); err != nil || s.index < 1 || s.index > s.count {
		return errors.New("write it as 2/4, for the second of four")
	}
	return nil
}

func (s *shard) holds(key Key) bool { return key.lot("")%s.count == s.index-1 }

// lot draws a number for a mutant, which is the same for the same seed.
func (k Key) lot(seed string) uint64 {
	sum := sha256.Sum256([]byte(seed + string(k)))
	return binary.BigEndian.Uint64(sum[:])
}
