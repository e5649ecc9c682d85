"""Which descriptors and streams read `/dev/urandom` or `/dev/random`. A run keeps track of that itself.

No domain could tell that two unknown descriptors are the same. So a device gets one of a few known numbers,
and a hidden table says what each of these is open on. A stream says so by its size, and by its last byte.
A program that names no such device gets none of this code.
"""

from dataclasses import replace

from amc_ir.cfg.instructions import BOOL, BYTE, Move, Reg, Return, Store
from amc_ir.cfg.program import Global
from amc_ir.frontend.models.effects import entropy
from amc_ir.frontend.models.effects.lowering import Lowering, int_type
from amc_ir.frontend.models.effects.memory import allocate

# A `FILE` is opaque: it only has to be larger than any library's, for the macros that look inside.
FILE_BYTES = 256
MAX_OPEN_DEVICES = 4

# What a path or a descriptor leads to. Before Linux 5.6, /dev/random could run dry.
_OTHER, _PLENTIFUL, _SCARCE = 0, 1, 2
PATHS = {"/dev/urandom": _PLENTIFUL, "/dev/random": _SCARCE}
OPENERS = frozenset(("open", "openat", "openat64", "fopen"))

# No C variable can have this name.
_TABLE = "<descriptors>"
_NUMBERS = range(3, 3 + MAX_OPEN_DEVICES)
_WRITE_ONLY, _ACCESS_MODE = 1, 3
# Functions with no model that close descriptors, or put other files in their place.
_REPLACERS = frozenset(("dup2", "dup3", "closefrom", "close_range", "posix_close"))


def _kind(c: Lowering, kind: int) -> Reg:
    return c.draft.constant(BYTE, kind)


def _equals(c: Lowering, value: Reg, number: int) -> Reg:
    return c.draft.compare("eq", value, c.draft.constant(c.draft.type_of(value), number))


def _entry(c: Lowering, number: int) -> Reg:
    c.environment.variables[_TABLE] = Global(_TABLE, MAX_OPEN_DEVICES, 1, ())
    return c.draft.offset(c.draft.address(_TABLE), _NUMBERS.index(number))


def _kind_of_path(c: Lowering, path: Reg) -> Reg:
    """The path is compared as the program runs, since it may have been passed on."""
    draft = c.draft
    kind = draft.register(BYTE)
    draft.emit(Move(kind, _kind(c, _OTHER)))
    for name, device in PATHS.items():
        text = f"{name}\0".encode()
        with c.when(draft.compare("uge", c.extent(path), c.length(len(text)))):
            same = draft.constant(BOOL, 1)
            for offset, character in enumerate(text):
                found = draft.load(draft.offset(path, offset), BYTE)
                same = draft.binary("and", same, _equals(c, found, character))
            draft.emit(Move(kind, draft.select(same, _kind(c, device), kind)))
    return kind


# Descriptors


def other_descriptor(c: Lowering) -> Reg:
    """A new descriptor of anything but a random device, or a negative number."""
    return beyond_devices(c, c.draft.input(c.result, c.name, vague=True))


def beyond_devices(c: Lowering, descriptor: Reg) -> Reg:
    if not c.environment.names_random_device:
        return descriptor
    # As unsigned numbers the negative ones are large, and stay as they are.
    return c.draft.binary("umax", descriptor, c.draft.constant(c.draft.type_of(descriptor), _NUMBERS.stop))


def open_descriptor(c: Lowering, path: Reg, flags: Reg) -> Reg:
    draft = c.draft
    c.assume(
        f"the program does not depend on the numbers of its descriptors: a random device gets the first free "
        f"one from {_NUMBERS[0]} to {_NUMBERS[-1]}, other files get higher ones, and no function without a "
        "body closes a device"
    )
    mode = draft.binary("and", flags, draft.constant(draft.type_of(flags), _ACCESS_MODE))
    kind = draft.select(_equals(c, mode, _WRITE_ONLY), _kind(c, _OTHER), _kind_of_path(c, path))

    def claim(numbers: range) -> Reg:
        if not numbers:
            c.doubt()  # Its bytes will pass for inputs.
            return other_descriptor(c)

        def take() -> Reg:
            # Even if the call fails: the table then stays exact where the two cases join.
            draft.emit(Store(_entry(c, numbers[0]), kind))
            return draft.select(entropy.happens(c, "succeeds"), *reversed(c.integers(-1, numbers[0])))

        is_free = _equals(c, draft.load(_entry(c, numbers[0]), BYTE), _OTHER)
        return c.either(is_free, take, lambda: claim(numbers[1:]))

    return c.either(draft.nonzero(kind), lambda: claim(_NUMBERS), lambda: other_descriptor(c))


def _kind_of_descriptor(c: Lowering, descriptor: Reg) -> Reg:
    kind = _kind(c, _OTHER)
    for number in _NUMBERS:
        kind = c.draft.select(_equals(c, descriptor, number), c.draft.load(_entry(c, number), BYTE), kind)
    return kind


def forget(c: Lowering, descriptor: Reg) -> None:
    for number in _NUMBERS if c.environment.names_random_device else ():
        entry = _entry(c, number)
        kind = c.draft.select(_equals(c, descriptor, number), _kind(c, _OTHER), c.draft.load(entry, BYTE))
        c.draft.emit(Store(entry, kind))


def note_library_call(c: Lowering) -> None:
    """After a function with no model, a device may be read in a way that passes for input."""
    if not c.environment.names_random_device:
        return
    if c.name in _REPLACERS:
        for number in _NUMBERS:
            c.draft.emit(Store(_entry(c, number), _kind(c, _OTHER)))
    if c.name in _REPLACERS or c.name in ("dup", "freopen"):
        c.doubt()


def _return(c: Lowering, result: Reg) -> None:
    c.draft.end(Return((c.draft.convert(result, c.draft.results[0]),)))
    c.draft.node = c.draft.block()


def _as_call(c: Lowering, name: str) -> Lowering:
    """The call of the model that `c` stands in."""
    return replace(c, name=name, call=replace(c.call, arguments=c.draft.parameters))


def divert_read(c: Lowering) -> None:
    c = _as_call(c, "read")
    if c.environment.names_random_device:
        kind = _kind_of_descriptor(c, c.argument(0))
        with c.when(c.draft.nonzero(kind)):
            scarce = _equals(c, kind, _SCARCE)
            _return(c, entropy.request(c, c.pointer(1), c.size(2), scarce))


# Streams. The library reads until it has enough, so none comes short.


def new_stream(c: Lowering) -> Reg:
    """What `fopen`, `fdopen` or `tmpfile` gives if it succeeds."""
    draft = c.draft
    if not c.environment.names_random_device or not c.call.arguments:
        return allocate(c, c.length(FILE_BYTES))
    if c.name == "fdopen":
        descriptor = c.argument(0, int_type(draft.target))
        kind = _kind_of_descriptor(c, descriptor)
        # `fclose` will close the descriptor, which may then be read no more.
        forget(c, descriptor)
    else:
        kind = _kind_of_path(c, c.pointer(0))
    reads = _equals(c, draft.load(c.pointer(1), BYTE), ord("r"))

    def device() -> Reg:
        stream = allocate(c, c.length(FILE_BYTES + 1))
        draft.emit(Store(draft.offset(stream, FILE_BYTES), _kind(c, _PLENTIFUL)))
        return stream

    is_device = draft.binary("and", draft.nonzero(kind), reads)
    return c.either(is_device, device, lambda: allocate(c, c.length(FILE_BYTES)))


def _is_device(c: Lowering, stream: Reg) -> Reg:
    """The size rules out `stdin`, whose bytes are unknown. The last byte is lost if `freopen` is called."""
    draft = c.draft
    with c.when(_equals(c, stream, 0)):  # A guard takes null out of the pointer, which would blur its extent.
        c.touch(draft.constant(draft.target.pointer, 0))
    return c.either(
        _equals(c, c.extent(stream), FILE_BYTES + 1),
        lambda: _equals(c, draft.load(draft.offset(stream, FILE_BYTES), BYTE), _PLENTIFUL),
        lambda: draft.constant(BOOL, 0),
    )


def divert_fread(c: Lowering) -> None:
    c = _as_call(c, "fread")
    if c.environment.names_random_device:
        draft, size, count = c.draft, c.size(1), c.size(2)
        most = draft.binary("udiv", c.length(-1), draft.binary("umax", size, c.length(1)))
        with c.when(_is_device(c, c.pointer(3))):
            total = draft.binary("mul", size, draft.binary("umin", count, most))
            entropy.fill(c, c.pointer(0), total)
            _return(c, draft.select(draft.nonzero(size), count, size))


def character(c: Lowering, stream: Reg) -> Reg:
    return c.either(
        _is_device(c, stream),
        lambda: c.draft.convert(entropy.uniform(c, 1), c.result, signed=False),
        lambda: c.input_between(*c.integers(-1, 255)),
    )


def abandon(c: Lowering, stream: Reg) -> None:
    """From now on the stream gives inputs."""
    if c.environment.names_random_device:
        with c.when(_is_device(c, stream)):
            c.draft.emit(Store(c.draft.offset(stream, FILE_BYTES), _kind(c, _OTHER)))


def doubt_if_random(c: Lowering, stream: Reg) -> None:
    """For a use of a stream by which a device's bytes would pass for inputs."""
    if c.environment.names_random_device:
        c.doubt(_is_device(c, stream))


def read_as_text(c: Lowering, stream: Reg) -> None:
    c.touch(stream)
    doubt_if_random(c, stream)
