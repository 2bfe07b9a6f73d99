"""Registers, delay lines, multiplexers and counters for fixed-latency pipelines.

Registers name themselves, so that waveforms and critical paths can be read: `valid_d3` is `valid` three cycles ago,
and a register that holds the result of some logic takes the name of the variable that it is assigned to.
"""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.hdl import ShapeCastable, ValueCastable
from amaranth.lib.memory import Memory
from amaranth.tracer import get_var_name

_LUT_INPUTS = 4
_LUT_RAM_DEPTH = 16
_LUT_RAM_WIDTH = 64
_RING_MIN_CYCLES, _RING_MIN_BITS = 6, 16
"""The shortest and narrowest delay for which a ring in LUT RAM is smaller than registers."""
_COMPARED_BITS = 6


def register(m: Module, value: Any, *, reset: bool = False, name: str | None = None) -> Any:
    """The value one cycle later, in the same shape. Only valid bits need `reset`, which costs routing."""
    if name is None and not isinstance(Value.cast(value), Signal):
        name = get_var_name(default=None)
    shape = value.shape() if isinstance(value, ValueCastable) else Value.cast(value).shape()
    stage = Signal(shape, reset_less=not reset, name=name or later_name(name_of(value), 1))
    m.d.sync += stage.eq(value)
    return stage


def delay(m: Module, value: Any, cycles: int, *, reset: bool = False, name: str | None = None) -> Any:
    """The value `cycles` later. A long, wide delay is a ring in LUT RAM, which is a tenth the size of registers.

    The registers are called `name`_d1, `name`_d2 and so on.
    """
    if cycles < 0:
        raise ValueError(f"cannot delay by {cycles} cycles")
    if name is None and not isinstance(Value.cast(value), Signal):
        name = get_var_name(default=None)
    name, done = name or name_of(value), 0
    while cycles - done >= _RING_MIN_CYCLES and len(Value.cast(value)) >= _RING_MIN_BITS and not reset:
        depth = min(cycles - done - 1, _LUT_RAM_DEPTH)
        done += depth + 1
        shape, oldest = value.shape(), lut_ring(m, Value.cast(value), depth, 1, name=name)
        oldest = oldest.as_signed() if Shape.cast(shape).signed else oldest
        value = register(m, shape(oldest) if isinstance(shape, ShapeCastable) else oldest, name=later_name(name, done))
    for cycle in range(done + 1, cycles + 1):
        value = register(m, value, reset=reset, name=later_name(name, cycle))
    return value


def name_of(value: Any) -> str:
    """The name of a signal, or of the first signal in an expression."""
    try:
        return next((signal.name for signal in Value.cast(value)._rhs_signals()), "constant")
    except NotImplementedError:  # Amaranth does not list the signals of an expression with a clock or a reset in it
        return "clock_or_reset"


def later_name(name: str, cycles: int) -> str:
    """The name of a signal's value some cycles later: `bank_d2` and 3 give `bank_d5`."""
    delayed = re.fullmatch(r"(.*)_d(\d+)", name)
    return f"{delayed[1]}_d{int(delayed[2]) + cycles}" if delayed else f"{name}_d{cycles}"


def select(m: Module, choices: Sequence[Any], index: Value, stages: int) -> Value:
    """`choices[index]`, `stages` cycles later, through multiplexers of at most four inputs, the narrowest first."""
    if len(choices) > 4**stages:
        raise ValueError(f"{stages} stages cannot choose among {len(choices)} values")
    for left in range(stages, 0, -1):
        bits = (len(choices) - 1).bit_length() // left
        for bit in index[:bits]:
            pairs = [choices[first : first + 2] for first in range(0, len(choices), 2)]
            choices = [Mux(bit, pair[-1], pair[0]) for pair in pairs]
        choices = [register(m, choice, name="chosen") for choice in choices]
        index = register(m, index[bits:], name="index")
    return choices[0]


def any_of(m: Module, words: Sequence[Value], *, name: str) -> Value:
    """The OR of the words, `any_of_latency` cycles later, through a tree with one LUT between registers."""
    for _ in range(any_of_latency(len(words))):
        groups = (words[first : first + _LUT_INPUTS] for first in range(0, len(words), _LUT_INPUTS))
        words = [register(m, reduce(or_, group), name=name) for group in groups]
    return words[0]


def any_of_latency(count: int) -> int:
    return next(levels for levels in range(count) if _LUT_INPUTS**levels >= count)


def equal(m: Module, one: Value, other: Value) -> Value:
    """Whether two words were equal a cycle ago. Pieces are compared before the register, and joined after it."""
    pieces = [slice(low, low + _COMPARED_BITS) for low in range(0, len(one), _COMPARED_BITS)]
    return register(m, Cat(one[piece] == other[piece] for piece in pieces), name="equal").all()


def below(one: Value, other: Value) -> Value:
    """Whether `one` is less than `other`, as the borrow of their difference.

    That is the last bit of a carry chain, beside its register. Yosys builds `<` with further LUTs after the chain.
    """
    return (one - other)[-1]


def count_ones(bits: Value) -> Value:
    """The number of set bits. It is in gates, since a few LUTs are faster than a row of carry chains."""
    total: list[Value] = []
    for seen, carry in enumerate(bits, 1):
        for place, digit in enumerate(total):
            total[place], carry = digit ^ carry, digit & carry
        if seen.bit_length() > len(total):
            total.append(carry)
    return Cat(total)


def count_up_down(m: Module, counter: Signal, up: Value, down: Value) -> None:
    """Add `up` and subtract `down`. Only `down` goes through the carry chain, so it should come from a register."""
    with m.If(up != down):
        m.d.sync += counter.eq(counter + Cat(1, down.replicate(len(counter) - 1)))


def lut_ram(m: Module, width: int, depth: int, name: str) -> tuple[Any, Any]:
    """The write port and the combinational read port of a small memory.

    No attribute forces it into LUT RAM: tools choose that for so few words, and the iCE40 has none.
    """
    memory = Memory(shape=width, depth=depth, init=[])
    memory.data.name = name
    m.submodules += memory
    return memory.write_port(), memory.read_port(domain="comb")


def lut_ring(
    m: Module, data: Value, depth: int, write: Value | int, advance: Value | None = None, *, name: str = "buffer"
) -> Value:
    """A ring in LUT RAM that takes `data` at each `write`, and shows its oldest word until `advance`.

    Without `advance` it shows the word that the next write replaces. A wide ring is several, each with its own
    pointers, since a pointer drives a LUT for every bit.
    """
    pieces = []
    for low in range(0, len(data), _LUT_RAM_WIDTH):
        piece = data[low : low + _LUT_RAM_WIDTH]
        writer, reader = lut_ram(m, len(piece), depth, f"{name}_ring")
        head = _pointer(m, depth, write, f"{name}_head", reset=advance is not None)
        tail = head if advance is None else _pointer(m, depth, advance, f"{name}_tail", reset=True)
        m.d.comb += [writer.addr.eq(head), writer.data.eq(piece), writer.en.eq(write), reader.addr.eq(tail)]
        pieces.append(reader.data)
    return Cat(pieces)


def _pointer(m: Module, depth: int, step: Value | int, name: str, *, reset: bool) -> Value:
    pointer = Signal(range(depth), reset_less=not reset, name=name)
    # In gates, since a carry chain is slower than the one LUT that each of four bits needs.
    following = pointer ^ Cat(pointer[:bit].all() for bit in range(len(pointer)))
    with m.If(step):
        m.d.sync += pointer.eq(Mux(pointer >= depth - 1, 0, following))
    return pointer
