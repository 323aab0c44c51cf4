package kctree

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/dumpcheck/dumpcheck/parse/kcdata"
)

// String returns [Text] as it is, and a [Number], [Numbers] or [Bytes] as people read
// them best: addresses and flags in hex, a UUID with its dashes. Other kinds give "".
func (v Value) String() string { return string(v.AppendString(nil)) }

// AppendString appends what [Value.String] returns.
func (v Value) AppendString(out []byte) []byte {
	switch b := v.Data(); {
	case v.kind == Text:
		return append(out, b...)
	case v.kind == Number:
		return v.appendNumber(out, b)
	case v.kind == Numbers && v.field.UUID:
		return fmt.Appendf(out, "%X-%X-%X-%X-%X", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	case v.kind == Bytes, v.kind == Numbers && v.field.Kind == kcdata.Uint8:
		return hex.AppendEncode(out, b)
	case v.kind == Numbers:
		return v.appendList(out, b)
	}
	return out
}

func (v Value) appendList(out, b []byte) []byte {
	const most = 16 << 10 // only an open array can be longer, and no real one is
	out = append(out, '[')
	for i := 0; i < len(b); i += v.field.Kind.Size() {
		if i > 0 {
			out = append(out, ' ')
		}
		if v.field.Open && i >= most {
			return append(out, "...]"...)
		}
		out = v.appendNumber(out, b[i:])
	}
	return append(out, ']')
}

func (v Value) appendNumber(out, b []byte) []byte {
	switch n, signed := number(v.field.Kind, b); {
	case signed:
		return strconv.AppendInt(out, int64(n), 10)
	case v.field.Hex:
		return strconv.AppendUint(append(out, "0x"...), n, 16)
	default:
		return strconv.AppendUint(out, n, 10)
	}
}
