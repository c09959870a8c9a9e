"""Record calls into the engine as plain memory, for replay.c to make on another platform."""

import struct
import sys
import threading
import weakref
from dataclasses import dataclass, field

import numpy as np

from rfsrc.native import arrays, runner
from rfsrc.native.library import ffi, lib

TO_BLOCK, TO_RESULT, TO_RULE = range(3)
# Their results describe the machine, and their blocks hold addresses or counts of progress.
UNCOMPARED = {"rf_has_openmp", "rf_openmp_threads", "rf_cpu_has_avx2", "rf_tree_buffer_new"}
UNCOMPARED_TYPES = {"RfJob"}


def address_of(pointer):
    return int(ffi.cast("uintptr_t", pointer))


@dataclass
class Block:
    address: int
    before: bytes
    is_compared: bool
    after: bytes = b""


@dataclass
class Call:
    name: str
    context: str
    blocks: list = field(default_factory=list)
    pointers: list = field(default_factory=list)
    result: int | None = None

    def packed(self):
        blocks = [struct.pack("q", len(each.before)) + each.before for each in self.blocks]
        pointers = np.array(self.pointers, np.int64).tobytes()
        head = struct.pack("32sq", self.name.encode(), len(blocks))
        return b"".join([head, *blocks, struct.pack("q", len(self.pointers)), pointers])

    def matches(self, answers):
        """Reads its answer from the file. Processors differ in the sign that they give a NaN."""
        result, _ = struct.unpack("ii", answers.read(8))
        same = self.result in (None, result)
        for number, block in enumerate(self.blocks):
            both = [bytearray(each) for each in (block.after, answers.read(len(block.after)))]
            if not block.is_compared or both[0] == both[1]:
                continue
            ours, theirs = (np.frombuffer(each + bytes(-len(each) % 8), "u8") for each in both)
            agree = (ours == theirs) | (np.isnan(ours.view("f8")) & np.isnan(theirs.view("f8")))
            agree[[each[1] // 8 for each in self.pointers if each[0] == number]] = True
            same &= agree.all()
        return bool(same)


class Recorder:
    """Stands in for the engine, and notes each call with all the memory that it can reach."""

    def __init__(self, patch):
        self.calls, self.context, self._lock = [], "", threading.RLock()
        self._spans, self._handles = {}, {}  # of the arrays that are alive, and of tree buffers
        table = ffi.new("RfCustomRule[4][16]")
        lib.rf_custom_rules(table)
        self._rules = [address_of(rule) for family in table for rule in family]
        output = arrays.Pins.output

        def noting(pins, array):
            self._spans[id(array)] = array.ctypes.data, array.nbytes
            weakref.finalize(array, self._spans.pop, id(array), None)
            return output(pins, array)

        patch.setattr(arrays.Pins, "output", noting)
        patch.setattr(runner, "_SMALL_WORK", 0)  # so that every call may use threads
        patch.setenv("RF_CORES", "3")
        for name, module in list(sys.modules.items()):
            if name.startswith("rfsrc.native") and getattr(module, "lib", None) is lib:
                patch.setattr(module, "lib", self)

    def __getattr__(self, name):
        if not name.startswith("rf_"):
            return getattr(lib, name)
        return lambda *arguments: self._record(name, arguments)

    def _record(self, name, arguments):
        function, call = getattr(lib, name), Call(name, self.context)
        arguments = [ffi.new("void *[]", x) if isinstance(x, list) else x for x in arguments]
        words = [address_of(x) if isinstance(x, ffi.CData) else int(x) for x in arguments]
        assert len(words) <= 8
        call.blocks.append(Block(0, struct.pack("8Q", *words, *[0] * (8 - len(words))), False))
        for at, each in enumerate(arguments):
            if isinstance(each, ffi.CData):
                self._follow(call, 0, 8 * at, each)
        result = function(*arguments)
        for block in call.blocks:
            memory = ffi.cast("char *", block.address)
            block.after = ffi.buffer(memory, len(block.before))[:] if memory else block.before
            block.is_compared &= name != "rf_custom_rules"
        call.result = None if name in UNCOMPARED else result
        with self._lock:
            self.calls.append(call)
            number = len(self.calls) - 1
        if name == "rf_tree_buffer_new":
            self._handles[address_of(result)] = number
        return result

    def _follow(self, call, block, offset, pointer):
        """Notes a pointer at that place, and all that it leads to."""
        kind, address = ffi.typeof(pointer), address_of(pointer)
        if not address:
            return
        if kind.kind == "function":
            call.pointers.append((block, offset, TO_RULE, self._rules.index(address), 0))
            return
        if kind is ffi.typeof("RfTreeBuffer *"):
            call.pointers.append((block, offset, TO_RESULT, self._handles[address], 0))
            return
        start, size = self._extent(pointer, address)
        known = [(each.address, len(each.before)) for each in call.blocks]
        number = known.index((start, size)) if (start, size) in known else len(known)
        call.pointers.append((block, offset, TO_BLOCK, number, address - start))
        if number == len(known):
            content = ffi.buffer(ffi.cast("char *", start), size)[:]
            call.blocks.append(Block(start, content, kind.item.cname not in UNCOMPARED_TYPES))
            for at in range(size // ffi.sizeof(kind.item) if _has_pointers(kind.item) else 0):
                self._search(call, number, at * ffi.sizeof(kind.item), pointer[at], kind.item)

    def _search(self, call, block, offset, value, kind):
        if kind.kind in ("pointer", "function"):
            self._follow(call, block, offset, value)
        elif kind.kind == "struct":
            for name, own in kind.fields:
                self._search(call, block, offset + own.offset, getattr(value, name), own.type)
        elif kind.kind == "array":
            for at, item in enumerate(value):
                self._search(call, block, offset + at * ffi.sizeof(kind.item), item, kind.item)

    def _extent(self, pointer, address):
        """Where the array or struct that it points into begins, and its size."""
        spans = self._spans.copy().values()
        inside = [(at, size) for at, size in spans if at == address or at < address < at + size]
        if inside:
            return max(inside, key=sum)
        kind = ffi.typeof(pointer)
        if kind.item.cname == "char":
            return address, len(ffi.string(pointer)) + 1
        return address, ffi.sizeof(pointer if kind.kind == "array" else kind.item)


def _has_pointers(kind):
    if kind.kind == "struct":
        return any(_has_pointers(own.type) for _, own in kind.fields)
    return (
        _has_pointers(kind.item) if kind.kind == "array" else kind.kind in ("pointer", "function")
    )
