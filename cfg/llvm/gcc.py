"""The built-in functions that gcc has and clang lacks. Clang makes them calls of an undeclared `int f()`."""

import re

from amc_ir.cfg.instructions import BOOL, DOUBLE, Kind, Reg, Type, integer
from amc_ir.cfg.llvm import numeric
from amc_ir.cfg.llvm.context import Context
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import AddressExpression, Invocation

_CLASSIFIER = re.compile(r"__builtin_(isinf|isnan|finite)([fl]?)")
# As `llvm.is.fpclass` numbers them.
_CLASSES = {"isinf": 0x204, "isnan": 0x3, "finite": 0x1F8}
_NEGATIVE_INFINITY = 0x4
# Taken for an `int`, the result would lack most of its values.
_NOT_INT = re.compile(
    r"__builtin_((?:drem|gamma|[jy][01n]|ll?ceil|ll?floor|pow10|scalb|significand|cexpi|clog10)[fl]?"
    r"|l?gamma[fl]?_r|imaxabs|bswap128|speculation_safe_value|assoc_barrier)"
)


def lower(context: Context, call: Invocation) -> list[Reg] | None:
    """The result, if this is such a call."""
    if not isinstance(call.callee, AddressExpression) or not (name := call.callee.name).startswith(
        "__builtin_"
    ):
        return None
    function = context.module.functions.get(name)
    if function is None or function.body is not None or context.externals.overrides(name):
        return None
    if _NOT_INT.fullmatch(name):
        raise Unsupported(f"gcc's '{name}', which clang lacks", "call the library's function, or define it")
    if not (found := _CLASSIFIER.fullmatch(name)):
        return None
    match [argument.value.type for argument in call.arguments], call.type:
        case [Type(Kind.FLOAT | Kind.INTEGER)], Type(Kind.INTEGER) as result:
            return [
                _classify(
                    context, found[1], found[2], context.operands.scalar(call.arguments[0].value), result
                )
            ]
    raise Unsupported(f"this call of '{name}'", "give it one floating-point argument")


def _classify(context: Context, test: str, precision: str, value: Reg, result: Type) -> Reg:
    draft = context.draft
    given = draft.type_of(value)
    # With no prototype, the argument has been promoted instead of converted to the parameter's type.
    if precision == "f":
        value = draft.convert(value, Type(Kind.FLOAT, 32))
    elif given.kind is Kind.INTEGER or (not precision and given.bits > 64):
        value = draft.convert(value, DOUBLE)

    def is_in(classes: int) -> Reg:
        return numeric.RULES["is.fpclass"](draft, BOOL, value, draft.constant(integer(32), classes))[0]

    answer = draft.convert(is_in(_CLASSES[test]), result)
    if test != "isinf":
        return answer
    # gcc gives 1 where it expands the test itself, and glibc's function gives -1.
    signed = draft.binary("and", is_in(_NEGATIVE_INFINITY), draft.input(BOOL, "isinf", vague=True))
    return draft.select(signed, draft.constant(result, -1), answer)
