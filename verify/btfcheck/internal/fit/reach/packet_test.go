//nolint:dupword // an example lists a verdict for each of its faults
package reach

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAPointerStaysPastThePacketsEnd(t *testing.T) {
	const (
		packet = "section xdp; r2 = u32[r1+4]; r1 = u32[r1]; r1 += 14;"
		past   = packet + "unless r1 > r2 { exit };"
		atEnd  = packet + "unless r1 >= r2 { exit };"
		again  = "; expect r1 > r2"
	)
	check(t, []example{
		{"one check", packet + "expect r1 > r2; expect r1 <= r2", "yes yes"},
		{"one check that takes the end for outside", packet + "expect r1 >= r2; expect r1 < r2", "yes yes"},
		{"past it", past + "expect r1 > r2; expect r1 >= r2; expect r1 <= r2", "undecided undecided yes"},
		{"past it, mirrored", packet + "unless r2 < r1 { exit }; expect r2 < r1; expect r2 <= r1; expect r2 >= r1", "undecided undecided yes"},
		{"at it", atEnd + "expect r1 >= r2; expect r1 > r2", "undecided yes"},
		{"at it, mirrored", packet + "unless r2 <= r1 { exit }; expect r2 <= r1; expect r2 < r1", "undecided yes"},
		{"by not jumping", packet + "unless r1 <= r2 { unless r1 <= r2 { exit }; fault }", "undecided"},
		{"inside", packet + "unless r1 <= r2 { exit }; expect r1 <= r2", "yes"},
		{"for equality", past + "expect r1 != r2; expect r2 != r1", "yes yes"},
		{"with signs", past + "expect r1 s> r2", "yes"},
		{"in 32 bits", past + "expect w1 > w2", "yes"},
		{"with no end", past + "r3 = any; expect r1 > r3", "yes"},
		{"with a constant", past + "r0 = r2; expect r1 > 100", "yes"},

		{"a later copy", past + "r3 = r1; expect r3 > r2", "undecided"},
		{"an earlier copy", packet + "r3 = r1; unless r3 > r2 { exit }" + again, "yes"},
		{"spilled", past + "u64[r10-8] = r1; u64[r10-16] = r2; r1 = u64[r10-8]; r2 = u64[r10-16]" + again, "undecided"},
		{"moved on", past + "r1 += 4" + again, "undecided"},
		{"moved back", past + "r1 -= 4" + again, "undecided"},
		{"added to an offset", past + "r3 = 4; r3 += r1; expect r3 > r2", "undecided"},
		{"taken from a number", past + "r3 = any; r3 -= r1; expect r3 > r2", "yes"},
		{"beside a sum", past + "r0 = r1; r3 = any; r3 += 4; expect r3 > r2", "yes"},
		{"moved in 32 bits", past + "w1 += 4" + again, "yes"},
		{"with bits flipped", past + "r1 ^= 4" + again, "yes"},
		{"overwritten", past + "r3 = any; r1 = r3" + again, "yes"},
	})
}

func TestWhereAContextHasThePacketsEnd(t *testing.T) {
	const twice = "; r1 = any; unless r1 > r2 { exit }; expect r1 > r2"
	check(t, []example{
		{"XDP", "section xdp; r2 = u32[r1+4]" + twice, "undecided"},
		{"a message", "section sk_msg; r2 = u64[r1+8]" + twice, "undecided"},
		{"an option", "section cgroup/getsockopt; r2 = u64[r1+16]" + twice, "undecided"},
		{"a buffer", "section tc; r2 = u32[r1+80]" + twice, "undecided"},
		{"a socket's operations", "section sockops; r2 = u64[r1+200]" + twice, "undecided"},
		{"a replacement", "section freplace/f; r2 = u32[r1+80]" + twice, "undecided"},
		{"an unknown section", "section mine; r2 = u32[r1+4]" + twice, "undecided"},
		{"another member", "section tc; r2 = u32[r1+4]" + twice, "yes"},
		{"another member of any context", "section mine; r2 = u32[r1+12]" + twice, "yes"},
		{"no packet", "section kprobe/f; r2 = u64[r1+80]" + twice, "yes"},
		{"the stack", "section xdp; r1 = fp-8; r2 = u32[r1+4]" + twice, "yes"},
	})
}

func TestWhatIsKnownOfAPacketOutlivesJoining(t *testing.T) {
	marked := value{number: anything(8), isEnd: true, overrun: pastEnd}
	for _, joined := range []value{marked.join(unknown(8)), unknown(8).join(marked)} {
		require.True(t, joined.isEnd)
		require.Equal(t, pastEnd, joined.overrun)
	}
}
