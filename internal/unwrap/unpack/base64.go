package unpack

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"errors"
	"io"

	"github.com/dumpcheck/dumpcheck/internal/base/limit"
	"github.com/dumpcheck/dumpcheck/parse"
)

// SniffBase64 returns the packing for base64 text, and what the start of head decodes
// to, through any further base64. Any word is base64, so the caller must judge by the result.
func SniffBase64(head []byte, limits parse.Limits) (_ Packing, decoded []byte) {
	decoded, _ = io.ReadAll(decodeBase64(bytes.NewReader(head))) // head ends anywhere, and damage is found later
	const perByte limit.Steps = 24                               // for all rounds
	_ = limit.Spend(limits, perByte.Times(int64(len(decoded))))  // the next work is refused
	for {
		inner, err := io.ReadAll(decodeBase64(bytes.NewReader(decoded)))
		if len(inner) == 0 || errors.Is(err, errNotBase64) {
			return Custom("base64", decodeBase64), decoded
		}
		decoded = inner
	}
}

var errNotBase64 = errors.New("it holds a character that is not base64")

// decodeBase64 takes the text as editors and shells save it: wrapped or not, with
// any line end, and after a byte-order mark, in UTF-8 or UTF-16.
func decodeBase64(r io.Reader) io.Reader {
	const bomSize = 3
	source := bufio.NewReaderSize(r, bomSize)
	bom, _ := source.Peek(bomSize) // an error comes again with the next read
	wide := bytes.HasPrefix(bom, []byte("\xff\xfe")) || bytes.HasPrefix(bom, []byte("\xfe\xff"))
	if wide {
		_, _ = source.Discard(2)
	} else if string(bom) == "\ufeff" {
		_, _ = source.Discard(bomSize)
	}
	digits := readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		kept := p[:0]
		for _, c := range p[:n] {
			if blank := c == ' ' || c == '\t' || (wide && c == 0); !blank { // the library drops line ends
				kept = append(kept, c)
			}
		}
		return len(kept), err
	})
	return translated(base64.NewDecoder(base64.StdEncoding, digits), func(err error) error {
		if _, ok := errors.AsType[base64.CorruptInputError](err); ok {
			return errNotBase64 // the error's own offset is within a buffer
		}
		return err
	})
}
