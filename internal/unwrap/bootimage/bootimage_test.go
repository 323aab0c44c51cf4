package bootimage_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dumpcheck/dumpcheck/internal/base/cursor"
	"github.com/dumpcheck/dumpcheck/internal/unwrap/bootimage"
	"github.com/dumpcheck/dumpcheck/parse"
	"github.com/dumpcheck/dumpcheck/parse/rule"
)

// x86Header ends with the last field that is needed. Its payload lies 100 bytes after the setup.
func x86Header(sectors, protocol, length uint64) []byte {
	b := cursor.Builder{Data: make([]byte, 0x250)}
	copy(b.Data[0x202:], "HdrS")
	b.Set(0x1f1, 1, sectors)
	b.Set(0x206, 2, protocol)
	b.Set(0x248, 4, 100)
	b.Set(0x24c, 4, length)
	return b.Data
}

func TestWhereThePayloadLies(t *testing.T) {
	const zboot = "MZ\x00\x00zimg\x40\x00\x00\x00\x00\x01\x00\x00"
	for name, test := range map[string]struct {
		head []byte
		want rule.Span // empty if there is none
	}{
		"x86":                          {x86Header(30, 0x020f, 900), rule.Span{Offset: 31*512 + 100, Length: 900}},
		"no count of sectors, so four": {x86Header(0, 0x020f, 900), rule.Span{Offset: 5*512 + 100, Length: 900}},
		"first protocol with payload":  {x86Header(1, 0x0208, 5), rule.Span{Offset: 2*512 + 100, Length: 5}},
		"older protocol":               {head: x86Header(1, 0x0207, 900)},
		"room for nothing but a size":  {head: x86Header(1, 0x020f, 4)},
		"x86, cut":                     {head: x86Header(1, 0x020f, 900)[:0x24f]},
		"zboot":                        {[]byte(zboot), rule.Span{Offset: 64, Length: 256}},
		"x86 without its magic":        {head: bytes.Replace(x86Header(1, 0x020f, 900), []byte("HdrS"), []byte("HdrT"), 1)},
		"another PE file":              {head: []byte("MZ\x00\x00zimh" + zboot[8:])},
		"zboot, cut":                   {head: []byte(zboot[:15])},
		"zboot that is no PE file":     {head: []byte("ZM" + zboot[2:])},
	} {
		t.Run(name, func(t *testing.T) {
			payload, ok := bootimage.Payload(test.head)
			require.Equal(t, test.want.Length > 0, ok)
			assert.Equal(t, ok, bootimage.Sniff(test.head))
			if ok {
				assert.Equal(t, test.want, payload.Span)
			}
		})
	}
}

func TestAFlatImageIsKnownByItsMagic(t *testing.T) {
	for magic, want := range map[string]bool{"ARM\x64": true, "RSC\x05": true, "RSC\x04": false, "ARM": false, "": false} {
		assert.Equal(t, want, bootimage.Sniff(append(make([]byte, 0x38), magic...)), "%q", magic)
	}
}

// btfOf returns size bytes that start with a header of the given fields, from type_off on.
func btfOf(order parse.Order, size uint64, fields ...uint32) []byte {
	b := cursor.Builder{Order: order}
	b.U16(0xeb9f)
	b.Bytes([]byte{1, 0})
	b.U32(uint32(8 + 4*len(fields)))
	for _, field := range fields {
		b.U32(field)
	}
	b.Zeros(size - b.Len())
	return b.Data
}

func TestTheKernelsBTFIsTheLargestThatABuildCouldHaveMade(t *testing.T) {
	for name, order := range map[string]parse.Order{"little-endian": parse.LittleEndian, "big-endian": parse.BigEndian} {
		small, large := btfOf(order, 44, 0, 16, 16, 4), btfOf(order, 80, 0, 48, 48, 8)
		first, second := rule.Span{Length: 44}, rule.Span{Offset: 44, Length: 80}
		for what, test := range map[string]struct {
			next []byte // after the small one
			want rule.Span
		}{
			"larger":               {large, second},
			"as large":             {small, first},
			"cut":                  {large[:50], second.Field(0, 50)},
			"cut in its header":    {large[:20], first},
			"with a layout":        {btfOf(order, 80, 0, 32, 40, 8, 32, 8), second},
			"unknown header field": {btfOf(order, 80, 0, 36, 36, 8, 0), first},
			"gap before the types": {btfOf(order, 80, 4, 48, 48, 8), first},
			"gap after the types":  {btfOf(order, 80, 0, 44, 48, 8), first},
			"no types":             {btfOf(order, 80, 0, 0, 0, 56), first},
			"no strings":           {btfOf(order, 80, 0, 56, 56, 0), first},
		} {
			t.Run(name+"/"+what, func(t *testing.T) {
				span, ok := bootimage.FindBTF(slices.Concat(small, test.next))
				require.True(t, ok)
				assert.Equal(t, test.want, span)
			})
		}
	}
}

func TestAnImageMayHaveNoBTF(t *testing.T) {
	_, ok := bootimage.FindBTF(btfOf(parse.LittleEndian, 80, 0, 0, 0, 56))
	assert.False(t, ok)
}
