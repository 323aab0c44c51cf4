package emit

import (
	"encoding/binary"
	"strconv"

	"github.com/dumpcheck/dumpcheck/internal/base/jsonkey"
)

// Keys makes the keys of one object distinct from one another and from companions, where
// they come from the input.
type Keys = jsonkey.Set

// keep saves the bytes of the value that was just written. Those of an element must wait
// for the end of their array. They wait packed, as index, length and bytes, since a small
// input can have millions.
func (j *JSON) keep(exact []byte, isMember bool) {
	switch {
	case j.Stopped():
	case isMember:
		j.bareKey(j.key + jsonkey.OfValue).Base64(exact)
	default:
		packed := binary.AppendUvarint(j.open.inexact, uint64(j.open.count-1))
		j.open.inexact = append(binary.AppendUvarint(packed, uint64(len(exact))), exact...)
	}
}

// byIndex writes what [JSON.keep] has packed, as the members of an object.
func (j *JSON) byIndex(packed []byte) {
	next := func() uint64 {
		v, n := binary.Uvarint(packed)
		packed = packed[n:]
		return v
	}
	for len(packed) > 0 && !j.Stopped() {
		index, length := next(), next()
		j.bareKey(strconv.FormatUint(index, 10)).Base64(packed[:length])
		packed = packed[length:]
	}
}
