"""What the runtime and the Python side must agree on. The runtime reads it as `protocol.h`."""

from enum import IntEnum, IntFlag
from typing import get_args

from amc_ir import tuning
from amc_ir.cfg.instructions import BinaryOp, Fault
from amc_ir.domains.access import FIXED_SPAN, NULL_PAGE
from amc_ir.domains.affine import forms, rules, values
from amc_ir.engines.native import layout
from amc_ir.semantics import inputs, table
from amc_ir.semantics.analyzer import CONCRETE_GRACE
from amc_ir.semantics.fixpoint import MAGNITUDES
from amc_ir.semantics.modes import distances
from amc_ir.semantics.modes import tuning as mode_tuning
from amc_ir.semantics.unrolling import AFFORDABLE_ROUNDS

NAME = "protocol.h"
_OF_TUNING = (
    "OPEN_ROUNDS", "OPEN_STEPS", "IN_FIXPOINT_OPEN_ROUNDS", "IN_FIXPOINT_ROUNDS", "IN_FIXPOINT_STEPS",
    "AFFORDABLE_STEPS", "AFFORDABLE_OPEN_STEPS", "MAX_CALL_DEPTH", "WIDENING_DELAY", "THRESHOLD_WIDENINGS",
    "ALL_THRESHOLDS_WIDENINGS", "NARROWING_STEPS", "HASTE_STEPS", "HASTE_DEPTH", "MAX_ELEMENTWISE",
)  # fmt: skip
_OF_MODES = (
    "MAX_DECISIONS",
    "RECENT_LOADS",
    "RECENT_INPUTS",
    "NOTABLE_CUT",
    "MAX_PATH_CONSTRAINTS",
    "MAX_REPEATED_STEPS",
    "MAX_HELD_MODES",
    "MAX_WATCHED",
    "NEAR",
    "ENDS_WEIGHT",
)
_OF_FORMS = "MAX_TERMS", "GROUP_SIZE", "NEGLIGIBLE", "FADING", "NOTABLE", "ROUNDING", "OUTWARD", "TINY"

# A plain pointer is `(block << OFFSET_BITS) + offset`. Block 0 holds the addresses that are mere numbers.
OFFSET_BITS = 40
# The address space that one kernel maps. Pages cost nothing until they are touched.
MACHINE_BYTES = 416 << 20

# In the status that a rule returns, after a bit for each fault. Each further operand has the next bit.
EMPTY = 1 << 8
CHANGED = 1 << 9

# An affine kernel's further address space, the sizes of its structures, and the flags in a number's type.
AFFINE_BYTES = 288 << 20
FEWEST_RING_WORDS, MAX_RING_WORDS = 1 << 14, 1 << 23
FORM_BYTES, CONSTRAINT_BYTES = 40, 56
REAL_TYPE, SIGNED_TYPE, POINTER_TYPE = 1 << 8, 1 << 9, 1 << 10
OPERATIONS = (*get_args(BinaryOp), "square", "abs", *sorted(rules.FUNCTIONS))

# The sizes of the structures in unrolling.h and fixpoints.h, and `next_iteration`'s word for "once more".
UNROLLING_WORDS, SLOT_WORDS = 7, 6
REGISTER_BYTES = max(layout.INT_BYTES + FORM_BYTES, 48) + 8
ITERATING = 1 << 32
# A trial that nests more falls back.
MAX_FIXPOINTS = 32
# In the place of a tracked outcome's column in the marks.
UNTRACKED, NO_OUTCOME = -1, -2

# A question has its number, a result and three operands, each perhaps twice as long as an `Int`.
MAX_QUESTION_WORDS = 1 + 4 * 2 * layout.INT_BYTES // 8
# The bits above a `Manner`. Those of a suspect may also lie above a place.
COLUMN_SHIFT, SUSPECT_SHIFT = 8, 32


def fault_bit(fault: Fault) -> int:
    return 1 << list(Fault).index(fault)


class Reason(IntEnum):
    """Why a trial went to the interpreter."""

    FIXPOINT = 1
    OUTSIDE_CODE = 3
    TYPE = 4
    ARITHMETIC = 5
    POINTER = 6
    BYTES = 7
    UNFORESEEN_INPUT = 8
    CALL = 9
    CAPACITY = 10
    INTERRUPTED = 11
    EXHAUSTED = 12  # it has had its steps, and needs no interpreter
    HANDLER = 13
    SUMMARY = 14


class Trait(IntFlag):
    """A block's state in the runtime. A block that does not exist has none of these."""

    LIVE = 1
    DEAD = 2
    READ_ONLY = 4
    EXTERN = 8
    HEAP = 16
    ESCAPED = 32
    VOLATILE = 64  # some of an extern's bytes are a device's to every read
    SHARED = 128


class Order(IntFlag):
    """A comparison of pointers is the set of the relations for which it holds."""

    LESS = 1
    EQUAL = 2
    GREATER = 4
    SIGNED = 8


class Manner(IntFlag):
    """Of an access. Higher bits have the column that counts an unknown pointer, and the suspect."""

    VOLATILE = 1
    SPELLED_OUT = 2  # a volatile access to a constant address


class Ask(IntEnum):
    """The runtime's own questions to the interpreter. Those about instructions are numbered after these."""

    TOP = 0
    JOIN = 1
    REAL_OF_BITS = 2
    PART_OF_REAL = 3
    PART_OF_WIDE = 4


class Finding(IntEnum):
    """Each place has one counter for each fault, then for these, then for each other outcome."""

    RUNTIME_ERROR = len(Fault)
    DEVICE = len(Fault) + 1
    VACUOUS = len(Fault) + 2
    BUDGET = len(Fault) + 3
    PLACEMENTS = len(Fault) + 4


class Row(IntEnum):
    """The counters for whole trials. The places in the source follow, starting with the unknown one."""

    MAY = 0
    MUST = 1
    NOWHERE = 2


def header() -> str:
    macros = {
        "GAMMA": f"{table.GAMMA}u",
        **{name: getattr(tuning, name) for name in _OF_TUNING},
        **{name: getattr(mode_tuning, name) for name in _OF_MODES},
        **{name: getattr(distances, name).hex() for name in ("LARGEST", "FARTHEST", "PARTS")},
        "FEWEST_AFFORDABLE_ROUNDS": AFFORDABLE_ROUNDS[0],
        "MOST_AFFORDABLE_ROUNDS": AFFORDABLE_ROUNDS[-1],
        "MAGNITUDES": ", ".join(x.hex() for x in sorted(MAGNITUDES)),
        "UNROLLING_WORDS": UNROLLING_WORDS,
        "SLOT_WORDS": SLOT_WORDS,
        "REGISTER_BYTES": REGISTER_BYTES,
        "ITERATING": ITERATING,
        "MAX_FIXPOINTS": MAX_FIXPOINTS,
        "NO_OUTCOME": NO_OUTCOME,
        "POINTER_TYPE": POINTER_TYPE,
        "CONCRETE_GRACE": CONCRETE_GRACE,
        "FRACTION_BITS": inputs.FRACTION_BITS,
        "DISTINCT_BYTES": inputs.DISTINCT_BYTES,
        "NULL_PAGE": NULL_PAGE,
        "FIXED_SPAN": FIXED_SPAN,
        "MAX_QUESTION_WORDS": MAX_QUESTION_WORDS,
        "COLUMN_SHIFT": COLUMN_SHIFT,
        "SUSPECT_SHIFT": SUSPECT_SHIFT,
        "OFFSET_BITS": OFFSET_BITS,
        "MACHINE_BYTES": MACHINE_BYTES,
        "AFFINE_BYTES": AFFINE_BYTES,
        "MAX_RING_WORDS": MAX_RING_WORDS,
        "FORM_BYTES": FORM_BYTES,
        "CONSTRAINT_BYTES": CONSTRAINT_BYTES,
        "REAL_TYPE": REAL_TYPE,
        "SIGNED_TYPE": SIGNED_TYPE,
        **layout.macros(),
        **{f"OP_{name}": index for index, name in enumerate(OPERATIONS)},
        **{name: getattr(forms, name) for name in _OF_FORMS},
        **{name: getattr(values, name) for name in ("OUTDATED", "MARGIN", "EXACT_INTEGERS")},
    }
    for prefix, members in (
        ("FOR_", Reason),
        ("", Trait),
        ("ORDER_", Order),
        ("IS_", Manner),
        ("ASK_", Ask),
        ("FOUND_", Finding),
        ("ROW_", Row),
        ("AIM_", inputs.Aim),
    ):
        macros |= {f"{prefix}{name}": int(member) for name, member in members.__members__.items()}
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())
