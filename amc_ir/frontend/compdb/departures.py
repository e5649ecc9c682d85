"""Where the program that a command builds is not quite the one that is analyzed."""

import re
from collections.abc import Collection, Iterator, Sequence

from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.clang import known_to_clang, predefined
from amc_ir.frontend.compile.flags import Flags, last

# Clang has these, and gives them not quite gcc's meaning.
_INEXACT = {
    r"-fsingle-precision-constant": "a constant that is converted to double is not rounded to float first",
    r"-malign-double": "long double may be aligned otherwise",
    r"-fpack-struct(=\d+)?": "members with _Alignas, and bit-fields of no width, may be placed otherwise",
    r"-mabi=(apcs-gnu|atpcs)": "bit-fields may be placed otherwise",
}
# Processors with one of these macros can multiply and add with one rounding.
_FUSING = frozenset({"__FMA__", "__FMA4__", "__ARM_FEATURE_FMA", "__riscv_flen", "_ARCH_PPC", "__s390x__"})
# gcc for Arm fuses with these too, although clang defines no macro for some of them.
_FUSING_ARM = re.compile(
    r"-mfpu=.*(fpv[45]|armv8).*|-march=(armv(7e-m|7ve|8|9).*\+(fp|simd|crypto|mve\.fp)|.*\+.*vfpv4).*"
)


def departures(build: Build, flags: Flags) -> Iterator[str]:
    """`build` has the command's target."""
    macros = predefined(build, known_to_clang(build, flags.processor))
    if flags.compiler.is_gcc and "__i386__" in macros:  # Its default processor has no SSE2, unlike clang's.
        macros = predefined(build, known_to_clang(build, ("-march=i686", *flags.processor)))
    if _uses_x87(flags, macros):
        yield "floats have the x87's excess precision, which is not modelled; see -msse2 -mfpmath=sse"
    if _can_fuse(flags, macros) and _may_fuse(flags.options, is_gcc=flags.compiler.is_gcc):
        yield "a * b + c may be rounded only once, which is not modelled; see -ffp-contract=off"
    for option in dict.fromkeys(flags.options if flags.compiler.is_gcc else ()):
        for pattern, effect in _INEXACT.items():
            if re.fullmatch(pattern, option):
                yield f"{option} is followed as clang reads it: {effect}"


def _uses_x87(flags: Flags, macros: Collection[str]) -> bool:
    """For floats and doubles."""
    if "__i386__" not in macros and "__x86_64__" not in macros:
        return False
    default = "-mfpmath=387" if flags.compiler.is_gcc and "__i386__" in macros else "-mfpmath=sse"
    return "__SSE2__" not in macros or (last(r"-mfpmath=.*", flags.options) or default) != "-mfpmath=sse"


def _can_fuse(flags: Flags, macros: Collection[str]) -> bool:
    if flags.compiler.is_gcc and "__arm__" in macros:
        # Unlike clang, it leaves the floating-point unit alone by default.
        abi = last(r"-mfloat-abi=.*", flags.options)
        uses_unit = abi != "-mfloat-abi=soft" if abi else "__ARM_PCS_VFP" in macros
        return uses_unit and ("__ARM_FEATURE_FMA" in macros or any(map(_FUSING_ARM.fullmatch, flags.options)))
    return not _FUSING.isdisjoint(macros)


def _may_fuse(options: Sequence[str], *, is_gcc: bool) -> bool:
    """Clang does by default. gcc does from -O2 on, and in its own dialects."""
    if is_gcc and last(r"-O.*", options) in ("", "-O", "-O0", "-O1", "-Og"):
        return False
    if requested := last(r"-ffp-contract=.*", options):
        return requested != "-ffp-contract=off"
    return not (is_gcc and re.match(r"-ansi|-std=(?!gnu)", last(r"-ansi|-std=.*", options)))
