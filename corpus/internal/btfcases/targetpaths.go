package btfcases

import (
	gabi "debug/elf"

	"github.com/dumpcheck/dumpcheck/parse/btf"
)

// These cases use a field that the kernel lacks, where the verifier does or does not get.

// knows adds a case in which the verifier knows that register 0 has a value.
func (t trial) knows(name, description string, value int32, body ...listing) {
	t.fits("known-"+name, description, running(func(o *object) listing { return seq(seq(body...), o.expect(value)) }))
}

// forgets adds one in which it does not.
func (t trial) forgets(name, description string, value int32, body ...listing) {
	t.fails("unknown-"+name, description, running(func(o *object) listing { return seq(seq(body...), o.expect(value)) }), missing)
}

// bounds adds two cases: the verifier knows that a condition holds for one number, and not for the next.
func (t trial) bounds(name, description string, condition uint8, sure, unsure int32, body ...listing) {
	t.fits("within-"+name, description, requiring(condition, sure, body))
	t.fails("beyond-"+name, description+", and no more is known", requiring(condition, unsure, body), missing)
}

// mayBound is like bounds where only some verifiers know it.
func (t trial) mayBound(name, description string, condition uint8, sure, unsure int32, body ...listing) {
	t.fits("within-"+name, description, requiring(condition, sure, body), "target.undecided")
	t.fails("beyond-"+name, description+", and no more is known", requiring(condition, unsure, body), missing)
}

// requiring uses the field unless register 0 meets a condition.
func requiring(condition uint8, value int32, body []listing) func(*object) {
	return running(func(o *object) listing { return seq(seq(body...), unless(condition, 0, value, o.gone())) })
}

func knownNumbers(t trial) {
	small := seq(random(), apply(opAnd, 0, 7))
	t.forgets("result", "a helper's result guards nothing", 0, random())
	t.knows("arithmetic", "constants are followed through arithmetic", 21, assign(0, 3), apply(opMul, 0, 5), apply(opOr, 0, 16), apply(opXor, 0, 8), apply(opSub, 0, 2))
	t.knows("shifts", "constants are followed through shifts", -2, assign(0, -1).narrow(), apply(opLeft, 0, 33), apply(opSignedRight, 0, 32))
	t.knows("extension", "a move extends the sign of a byte", -1, assign(1, 255), listing{{op: 0xbf, from: 1, offset: 8}})
	t.knows("wide-constant", "a constant is loaded in two halves", 5, listing{{op: 0x18, value: 1}, {value: 5}}, apply(opRight, 0, 32))
	t.knows("jump", "a jump passes over an assignment", 1, assign(0, 1), listing{{op: 0x05, offset: 1}}, assign(0, 2))
	t.knows("low-bits", "a shift clears the low bits of any number", 0, random(), apply(opLeft, 0, 2), apply(opAnd, 0, 3))
	t.bounds("sum", "a masked number plus 2 is at most 9", ifNotAbove, 9, 8, small, apply(opAdd, 0, 2))
	t.bounds("product", "a masked number times 3 is below 22", ifBelow, 22, 21, small, apply(opMul, 0, 3))
	t.bounds("difference", "a masked number less 4 is at least -4", ifNotLess, -4, -3, small, apply(opSub, 0, 4))
	t.bounds("top-bits", "the top two bits of a word are less than 4", ifLess, 4, 3, random(), apply(opRight, 0, 30).narrow())
	t.bounds("branch", "an earlier branch has left numbers above 10", ifAbove, 10, 11, random(), unless(ifAbove, 0, 10, leave()))
	t.bounds("narrow-branch", "an earlier branch has left negative words", ifNotGreater, -1, -2,
		random(), unless(ifLess, 0, 0, leave()).narrow(), apply(opLeft, 0, 32), apply(opSignedRight, 0, 32))
	t.bounds("copy", "a branch on a copy has left numbers from 5 on", ifNotBelow, 5, 6, random(), combine(opMove, 1, 0), unless(ifNotBelow, 1, 5, leave()))
	t.bounds("ends", "both ends of a range have been ruled out", ifGreater, 0, 1, small, unless(ifUnequal, 0, 0, leave()), unless(ifUnequal, 0, 7, leave()))
	t.bounds("bit", "a branch has shown that one bit is set", ifAnyBit, 4, 8, random(), unless(ifAnyBit, 0, 4, leave()))
	t.bounds("signed-shift", "half of a number from -6 on is at least -3", ifNotLess, -3, -2, small, apply(opSub, 0, 6), apply(opSignedRight, 0, 1))
	t.bounds("length", "a helper returns no more than the size of its string", ifNotGreater, 16, 15, stackAt(1, -16), assign(2, 16), helper(115))
	t.mayBound("quotient", "the newest kernels know that a word over 2^30 is at most 3", ifNotAbove, 3, 2, random(), apply(opDiv, 0, 1<<30).narrow())
	t.mayBound("cpu", "on a machine with one CPU, its number is below 1", ifBelow, 1, 0, helper(8))
	t.mayBound("current-task", "newer kernels know that the current task's address is at least 1", ifNotBelow, 1, 2, helper(158))
	t.mayBound("copy-plus-constant", "newer kernels bound a copy plus 5 by a branch on the original", ifNotAbove, 15, 14,
		random(), combine(opMove, 1, 0), apply(opAdd, 0, 5), unless(ifNotAbove, 1, 10, leave()))
	t.fits("known-division", "only the newest kernels follow a division", running(func(o *object) listing {
		return seq(assign(0, 6), apply(opDiv, 0, 2), o.expect(3))
	}), "target.undecided")
	t.fits("known-bounded-division", "only the newest kernels divide the bounds of a number", running(func(o *object) listing {
		return seq(small, apply(opDiv, 0, 2), unless(ifNotAbove, 0, 3, o.gone()))
	}), "target.undecided")
	t.knows("long-jump", "a jump has its distance in the immediate", 1, assign(0, 1), listing{{op: 0x06, value: 1}}, assign(0, 2))

	t.knows("loop", "a counter is followed through a loop", 200, assign(0, 0), repeat(100, apply(opAdd, 0, 2)))
	t.forgets("loop", "a counter ends with another value", 198, assign(0, 0), repeat(100, apply(opAdd, 0, 2)))
	t.knows("beside-loop", "a constant outlives a loop with countless paths", 5,
		assign(6, 5), assign(7, 0), repeat(60, random(), apply(opLeft, 7, 1), unless(ifEqual, 0, 0, apply(opOr, 7, 1), put(word, framePointer, -4, 9), put(double, framePointer, -16, 7))),
		combine(opMove, 0, 6))
	t.forgets("may-goto", "a loop may be cut short", 0, assign(0, 1), listing{{op: 0xe5, offset: 1}}, assign(0, 0))
	t.fits("known-table-jump", "a jump through a table is not followed", running(func(o *object) listing {
		return seq(listing{{op: 0x0d, to: 1}}, o.gone())
	}), "target.undecided")
}

func knownMemory(t trial) {
	fill := func(size uint8, offset int16) listing { return fetch(size, 0, framePointer, offset) }
	read := func(offset, size int32) listing { return seq(stackAt(1, offset), assign(2, size), helper(113)) }
	t.knows("spill", "a register is spilled and filled", 7, spill(double, -8, 7), random(), fill(double, -8))
	t.knows("stored-constant", "a constant is stored, and loaded with its sign", -1, listing{{op: 0x72, to: framePointer, offset: -8, value: 255}, {op: 0x91, from: framePointer, offset: -8}})
	t.knows("zero-in-slot", "a 0 is stored in the middle of a slot", 0, spill(word, -4, 0), fill(word, -4))
	t.forgets("one-in-slot", "a 1 is stored in the middle of a slot", 1, spill(word, -4, 1), fill(word, -4))
	t.knows("beside-buffer", "a helper fills the bytes below a slot", 7, spill(double, -8, 7), read(-20, 12), fill(double, -8))
	t.forgets("in-buffer", "a helper fills one byte more", 7, spill(double, -8, 7), read(-20, 13), fill(double, -8))
	t.forgets("in-result", "a helper has a result on the stack", 7, spill(double, -8, 7), stackAt(4, -8), helper(105), fill(double, -8))
	for _, h := range []struct {
		name     string
		number   int32
		register uint8
	}{{"stack", 67, 2}, {"packet-bytes", 26, 3}, {"socket-option", 57, 4}, {"popped", 88, 2}, {"mtu", 163, 3}} {
		call := seq(stackAt(h.register, -8), assign(h.register+1, 8), helper(h.number))
		t.fails("unknown-"+h.name, "a helper fills a slot through another of its arguments", running(func(o *object) listing {
			return seq(spill(double, -8, 7), call, fill(double, -8), o.expect(7))
		}), missing)
	}
	t.knows("released", "a slot is stored with release and loaded with acquire", 7, assign(1, 7),
		listing{{op: 0xdb, to: framePointer, from: 1, offset: -8, value: 0x110}, {op: 0xdb, from: framePointer, offset: -8, value: 0x100}})
	t.knows("pointer", "a pointer to the stack is not null", 0, assign(0, 0), stackAt(1, -8), unless(ifUnequal, 1, 0, assign(0, 1)))
	t.forgets("atomic", "a slot is added to atomically", 7, spill(double, -8, 7), listing{{op: 0xdb, to: framePointer, offset: -8, value: 1}}, fill(double, -8))
	t.forgets("packet", "a byte is loaded from the packet", 0, assign(0, 0), listing{{op: 0x30}})
	t.knows("beside-array", "an array below a slot is written at an unknown index", 7, spill(double, -8, 7), spill(double, -16, 0),
		random(), apply(opAnd, 0, 7), stackAt(1, -16), combine(opAdd, 1, 0), put(octet, 1, 0, 0), fill(double, -8))
	t.knows("fetched", "an atomic exchange fetches what was spilled", 7, spill(double, -8, 7), assign(0, 1), listing{{op: 0xdb, to: framePointer, offset: -8, value: 0xe1}})
	t.fits("known-array-of-zeros", "kernels differ on whether they find 0 at an unknown index of a zeroed array", running(func(o *object) listing {
		return seq(spill(double, -8, 0), random(), apply(opAnd, 0, 7), stackAt(1, -8), combine(opAdd, 1, 0), fetch(octet, 0, 1, 0), o.expect(0))
	}), "target.undecided")
	t.fits("known-beside-popped", "a value that is popped from a map may end before a slot", running(func(o *object) listing {
		return seq(spill(double, -8, 7), stackAt(2, -12), helper(88), fill(double, -8), o.expect(7))
	}), "target.undecided")
	t.fits("known-key", "kernels differ on whether they forget a map's key", running(func(o *object) listing {
		return seq(spill(double, -8, 7), stackAt(2, -8), helper(1), fill(double, -8), o.expect(7))
	}), "target.undecided")
}

func knownCalls(t trial) {
	calling := func(linkage btf.Linkage, callee func(*object) listing, body func(*object) listing) func(*object) {
		return func(o *object) {
			o.assemble(".text", "callee", linkage, o.Proto(tInt, o.Param("p", o.Ptr(tLong))), callee(o))
			running(body)(o)
		}
	}
	only := func(parts ...listing) func(*object) listing { return func(*object) listing { return seq(parts...) } }
	onArgument := func(o *object) listing { return unless(ifEqual, 1, 0, o.gone()) }
	passZero, deadCall := only(assign(1, 0), callOf("callee")), only(assign(0, 0), unless(ifEqual, 0, 0, callOf("callee")))
	t.fits("static-argument", "a static function is verified with its caller's arguments", calling(btf.Static, onArgument, passZero))
	t.fails("global-argument", "a global function is verified for any arguments", calling(btf.Global, onArgument, passZero), missing)
	t.fits("global-in-dead-code", "only dead code calls a global function", calling(btf.Global, (*object).gone, deadCall))
	trial{suite: t.suite, kernel: targetKernel(func(b *builder) { b.Struct("bpf_func_info_aux", 4, b.Member("linkage", tInt, 0)) })}.
		fails("global-in-dead-code-before-6.8", "an older verifier takes it even so", calling(btf.Global, (*object).gone, deadCall), missing)
	t.fits("hidden-argument", "libbpf makes a global function static if its symbol is hidden", func(o *object) {
		calling(btf.Global, onArgument, passZero)(o)
		o.symbol("callee").Visibility = gabi.STV_HIDDEN
	})
	t.fits("uncalled", "nothing calls a function", calling(btf.Global, (*object).gone, only()))

	writes := only(assign(0, 3), put(double, 1, 0, 0))
	reads := func(o *object) listing {
		return seq(stackAt(1, -8), callOf("callee"), fetch(double, 0, framePointer, -8), o.expect(3))
	}
	t.fits("static-writes", "a static function writes to its caller's stack", calling(btf.Static, writes, reads))
	t.fails("global-writes", "what a global function writes there is not known", calling(btf.Global, writes, reads), missing)
	t.fits("global-writes-char", "a global function is given the one char below a slot", func(o *object) {
		o.assemble(".text", "callee", btf.Global, o.Proto(tInt, o.Param("p", o.Ptr(tChar))), assign(0, 0))
		running(func(o *object) listing {
			return seq(assign(0, 7), put(double, framePointer, -8, 0), stackAt(1, -9), callOf("callee"), fetch(double, 0, framePointer, -8), o.expect(7))
		})(o)
	})

	onContext := func(o *object) listing { return seq(fetch(double, 0, 2, 0), o.expect(0)) }
	loop := func(value int32) func(*object) listing {
		return only(assign(0, value), put(double, framePointer, -8, 0), addressOf(2, "callee"), stackAt(3, -8), helper(181))
	}
	t.fits("callback-guarded", "a callback finds its guard in its context", calling(btf.Static, onContext, loop(0)))
	t.fails("callback-unguarded", "that guard lets it through", calling(btf.Static, onContext, loop(1)), missing)
	t.fits("callback-of-empty-loop", "only older kernels verify the callback of a loop of no turns", calling(btf.Static, (*object).gone, func(o *object) listing {
		return seq(assign(1, 0), loop(0)(o))
	}), "target.undecided")
	t.fails("callback-of-timer", "a callback is verified when it is set", calling(btf.Static, (*object).gone, only(addressOf(2, "callee"), helper(170))), missing)
}

func settings(t trial) {
	reading := func(linkage btf.Linkage, value byte, body func(*object) listing) func(*object) {
		return running(func(o *object) listing {
			o.variable(".rodata", "setting", o.Const(tInt), 4)
			v := o.Record(o.Next() - 1).Entries[0].Var
			o.Record(v).Linkage, o.symbol("setting").Bind, o.more[len(o.more)-1].Data[0] = linkage, gabi.SymBind(linkage), value
			return seq(addressOf(1, "setting"), fetch(word, 6, 1, 0), body(o))
		})
	}
	guards := func(o *object) listing { return unless(ifEqual, 6, 0, o.gone()) }
	t.fits("setting-off", "a variable of .rodata guards the code, and is 0", reading(btf.Global, 0, guards), "target.depends")
	t.fits("setting-on", "a variable of .rodata guards the code, and is 1", reading(btf.Global, 1, guards), "target.depends")
	t.fails("setting-and-not", "the field is used behind the variable, and then twice without it", reading(btf.Global, 0, func(o *object) listing {
		return seq(guards(o), o.gone(), o.gone())
	}), missing)
	t.fits("constant-off", "a static constant that is 0 guards the code", reading(btf.Static, 0, guards))
	t.fails("constant-on", "a static constant that is 1 guards the code", reading(btf.Static, 1, guards), missing)
	t.fails("setting-filters", "some event passes the filter whatever it is set to", reading(btf.Global, 0, func(o *object) listing {
		return seq(random(), unless(ifEqual, 6, 0, unlessBoth(ifEqual, 0, 6, leave())), o.gone())
	}), missing)
	t.fits("setting-bounds", "no number is below a limit that is set to 0", reading(btf.Global, 0, func(o *object) listing {
		return seq(random(), unlessBoth(ifNotBelow, 0, 6, o.gone()))
	}), "target.depends")
}

// spill stores a constant on the stack, by way of r0.
func spill(size uint8, offset int16, value int32) listing {
	return seq(assign(0, value), put(size, framePointer, offset, 0))
}
