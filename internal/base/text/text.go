// Package text puts names and numbers from an input into words. Whatever it
// returns is printable, so that an input can neither drive a terminal nor forge a
// line.
package text

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// maxName is how many bytes of a name a message shows.
const maxName = 80

// A Name is text from an input, as an argument for %s. It prints quoted, escaped
// and cut to a readable length, and costs nothing unless it is printed.
type Name []byte

func (n Name) String() string {
	if len(n) > maxName {
		return Escape(strconv.Quote(string(n[:maxName]))) + "..."
	}
	return Escape(strconv.Quote(string(n)))
}

// An Integer is any whole number.
type Integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// A Quantity is a number with or without a unit, as an argument for %s. It costs
// little unless it is printed.
type Quantity struct {
	n    uint64
	noun string
}

// Number prints a number that is not negative with its digits grouped: "1,048,576".
func Number[N Integer](n N) Quantity { return Quantity{n: uint64(n)} }

// Count prints a number of things, given their singular: "1 byte", "2,048 entries".
func Count[N Integer](n N, noun string) Quantity { return Quantity{n: uint64(n), noun: noun} }

// Bytes prints an exact number of bytes.
func Bytes[N Integer](n N) Quantity { return Count(n, "byte") }

func (q Quantity) String() string {
	digits := strconv.FormatUint(q.n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	switch {
	case q.noun == "":
		return digits
	case q.n == 1:
		return digits + " " + q.noun
	case strings.HasSuffix(q.noun, "ry"):
		return digits + " " + strings.TrimSuffix(q.noun, "y") + "ies"
	case strings.HasSuffix(q.noun, "s"):
		return digits + " " + q.noun + "es"
	}
	return digits + " " + q.noun + "s"
}

// A Size is a number of bytes, as an argument for %s. It prints rounded: "49 MiB".
type Size uint64

func (s Size) String() string {
	if s < 1<<10 {
		return Bytes(s).String()
	}
	return humanize.IBytes(uint64(s))
}

// FlagNames lists the set bits of flags, lowest first, where names[i] belongs to
// bit i. Bits without a name come last, as one hex number.
func FlagNames[N Integer](flags N, names ...string) []string {
	list, rest := []string{}, uint64(flags)
	for i, name := range names {
		if bit := uint64(1) << i; rest&bit != 0 && name != "" {
			list, rest = append(list, name), rest&^bit
		}
	}
	if rest != 0 {
		list = append(list, fmt.Sprintf("%#x", rest))
	}
	return list
}
