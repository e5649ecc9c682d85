"""The grammar of types, values, instructions and function headers, as LLVM 22 prints them."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from amc_ir.cfg.instructions import Kind, Type, integer
from amc_ir.cfg.limits import MAX_INTEGER_BITS
from amc_ir.cfg.llvm import floats
from amc_ir.cfg.llvm.layout import Layout
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import (
    AddressExpression,
    Aggregate,
    Argument,
    Assembly,
    BlockAddress,
    Invocation,
    Local,
    Number,
    Operation,
    Prototype,
    Text,
    Undefined,
    Value,
    Zero,
)
from amc_ir.cfg.llvm.tokens import Tokens, unescape, unquote
from amc_ir.cfg.llvm.types import (
    VOID,
    Array,
    FunctionSignature,
    IRType,
    Opaque,
    Struct,
    Vector,
    check_count,
    lane,
)

T = TypeVar("T")

# fmt: off
BINARY = frozenset({
    "add", "sub", "mul", "sdiv", "udiv", "srem", "urem", "shl", "lshr", "ashr", "and", "or", "xor",
    "fadd", "fsub", "fmul", "fdiv", "frem",
})
CASTS = frozenset({
    "trunc", "zext", "sext", "fptosi", "fptoui", "sitofp", "uitofp", "fptrunc", "fpext",
    "bitcast", "ptrtoint", "ptrtoaddr", "inttoptr", "addrspacecast",
})
# Those whose operands are all spelled with their types.
_PLAIN = frozenset({
    "store", "select", "fneg", "freeze", "extractelement", "insertelement", "shufflevector",
    "extractvalue", "insertvalue", "cmpxchg",
})
_EXPRESSIONS = BINARY | CASTS | _PLAIN | {"getelementptr"}
_VALUE_WORDS = _EXPRESSIONS | {
    "true", "false", "null", "none", "undef", "poison", "zeroinitializer", "splat", "blockaddress",
    "dso_local_equivalent", "no_cfi", "ptrauth",
}
# fmt: on
_FLOATS = {"half": 16, "float": 32, "double": 64, "x86_fp80": 80, "fp128": 128}
_OPAQUE = ("bfloat", "ppc_fp128", "x86_amx", "label", "token", "metadata", "opaque")
_TYPE_START = re.compile(r"[%[{<]|(i\d+|ptr|target)$")


class Grammar:
    def __init__(
        self, layout: Layout, definitions: Mapping[str, str], groups: Mapping[str, frozenset[str]]
    ) -> None:
        """`definitions` has the text of each named type, and `groups` the words of each `#n`."""
        self._pointer = layout.target.pointer
        self._code_space = layout.code_space
        self._definitions = definitions
        self._groups = groups
        self._structs: dict[tuple[tuple[IRType, ...], bool], Struct] = {}
        self._types: dict[str, IRType] = {"void": VOID}
        self._types.update({name: Type(Kind.FLOAT, bits) for name, bits in _FLOATS.items()})
        self._types.update({name: Opaque(name) for name in _OPAQUE})

    # Types

    def type(self, tokens: Tokens) -> IRType:
        token = tokens.take()
        type = self._types.get(token) or self._new_type(token, tokens)
        if not tokens.accept("("):
            return type
        listed = _sequence(tokens, ")", lambda: None if tokens.accept("...") else self.type(tokens))
        return FunctionSignature(type, tuple(each for each in listed if each), variadic=None in listed)

    def starts_type(self, token: str) -> bool:
        return token in self._types or _TYPE_START.match(token) is not None

    def _new_type(self, token: str, tokens: Tokens) -> IRType:
        match token:
            case "ptr":
                space = int(tokens.group()[0]) if tokens.accept("addrspace") else 0
                return self._pointer if space in (0, self._code_space) else Opaque(f"ptr addrspace({space})")
            case "{":
                return self._struct(_sequence(tokens, "}", lambda: self.type(tokens)), packed=False)
            case "<" if tokens.accept("{"):
                fields = _sequence(tokens, "}", lambda: self.type(tokens))
                tokens.expect(">")
                return self._struct(fields, packed=True)
            case "<" if tokens.next == "vscale":
                raise Unsupported("a scalable vector", "compile with -O0, and without SVE or RVV types")
            case "<" | "[":
                count = int(tokens.take())
                tokens.expect("x")
                element = self.type(tokens)
                tokens.take()
                return Vector(count, element) if token == "<" else Array(count, element)
            case "target":
                return Opaque(f"target({''.join(tokens.group())})")
        if token in self._definitions:
            self._types[token] = self.type(Tokens(self._definitions[token]))
        elif re.fullmatch(r"i\d+", token):
            bits = int(token[1:])
            self._types[token] = integer(bits) if bits <= MAX_INTEGER_BITS else Opaque(token)
        else:
            raise tokens.unexpected()
        return self._types[token]

    def _struct(self, fields: tuple[IRType, ...], *, packed: bool) -> Struct:
        # An initialiser spells its type out for every element. Equal ones share a layout.
        return self._structs.setdefault((fields, packed), Struct(fields, packed))

    # Values

    def operand(self, tokens: Tokens) -> Value:
        return self.value(tokens, self.type(tokens))

    def value(self, tokens: Tokens, type: IRType) -> Value:
        token = tokens.take()
        if token[0] == "%":
            return Local(type, token)
        if token[0] in "-0123456789":
            scalar = lane(type)
            if scalar.kind is Kind.FLOAT:
                return Number(type, floats.literal(token, scalar.bits))
            return Number(type, int(token) % (1 << scalar.bits))
        if token[0] == "@":
            return AddressExpression(type, unquote(token[1:]))
        if token.startswith('c"'):
            return Text(type, unescape(token[2:-1]))
        return self._constant(token, tokens, type)

    def _constant(self, token: str, tokens: Tokens, type: IRType) -> Value:
        match token:
            case "true" | "false" | "null":
                return Number(type, int(token == "true"))
            case "zeroinitializer" | "none":
                return Zero(type)
            case "undef" | "poison":
                return Undefined(type, poison=token == "poison")
            case "<" if tokens.accept("{"):
                packed = self._constant("{", tokens, type)
                tokens.expect(">")
                return packed
            case "[" | "{" | "<":
                closing = "]}>"["[{<".index(token)]
                return Aggregate(type, _sequence(tokens, closing, lambda: self.operand(tokens)))
            case "splat" if isinstance(type, Vector):
                check_count(type)
                tokens.expect("(")
                return Aggregate(type, _sequence(tokens, ")", lambda: self.operand(tokens)) * type.count)
            case "blockaddress":
                function, _, label = tokens.group()
                return BlockAddress(type, unquote(function[1:]), label)
            case "dso_local_equivalent" | "no_cfi":
                return self.value(tokens, type)
        if token not in _EXPRESSIONS:
            raise Unsupported(f"the constant '{token}'")
        return self._expression(token, tokens, type)

    def _expression(self, opcode: str, tokens: Tokens, type: IRType) -> Operation:
        while not tokens.accept("("):
            if tokens.take() == "inrange":
                tokens.group()
        subject: IRType = VOID
        if opcode == "getelementptr":
            subject = self.type(tokens)
            tokens.expect(",")
        operands = self._operands(tokens)
        if tokens.accept("to"):
            self.type(tokens)
        tokens.expect(")")
        return Operation(opcode, operands, type, subject=subject)

    def _operands(self, tokens: Tokens) -> tuple[Value, ...]:
        """A list that ends where something else follows a comma: an index, `align`, metadata."""
        operands = [self.operand(tokens)]
        while tokens.accept(",") and self.starts_type(tokens.next):
            operands.append(self.operand(tokens))
        return tuple(operands)

    # Instructions

    def instruction(self, text: str) -> Operation | Invocation:
        tokens = Tokens(text)
        opcode = tokens.take()
        if opcode in ("tail", "musttail", "notail"):
            opcode = tokens.take()
        if opcode in ("unreachable", "fence"):
            return Operation(opcode)
        if opcode in ("invoke", "landingpad", "resume"):
            raise Unsupported(f"exception handling ('{opcode}')", "compile as C, with -fno-exceptions")
        words = self._keywords(tokens)
        flags = frozenset(words)
        if opcode == "load" or opcode == "getelementptr":
            type = self.type(tokens)
            tokens.expect(",")
            if opcode == "load":
                return Operation(opcode, (self.operand(tokens),), type, flags, align=_alignment(text))
            return Operation(opcode, self._operands(tokens), subject=type)
        if opcode == "store":
            return Operation(opcode, self._operands(tokens), VOID, flags, align=_alignment(text))
        if opcode in _PLAIN or opcode == "atomicrmw":
            operands = self._operands(tokens)
            indices = _indices(tokens)
            return Operation(opcode, operands, VOID, flags, words[-1] if words else "", indices=indices)
        if opcode in BINARY or opcode in ("icmp", "fcmp"):
            left = self.operand(tokens)
            tokens.expect(",")
            operands = (left, self.value(tokens, left.type))
            return Operation(opcode, operands, VOID, flags, words[-1] if words else "")
        if opcode in CASTS or opcode == "va_arg":
            source = self.operand(tokens)
            tokens.take()
            return Operation(opcode, (source,), self.type(tokens), flags)
        match opcode:
            case "call" | "callbr":
                return self._invocation(tokens, flags)
            case "br" | "switch" | "indirectbr" | "ret":
                return self._terminator(opcode, tokens)
            case "phi":
                return self._phi(tokens)
            case "alloca":
                return self._alloca(tokens)
        raise Unsupported(f"the instruction '{opcode}'")

    def _keywords(self, tokens: Tokens) -> list[str]:
        """The words up to the next type, without their own arguments."""
        words = []
        while not self.starts_type(tokens.next):
            if tokens.next == "(":
                tokens.group()
            else:
                words.append(tokens.take())
        return words

    def _terminator(self, opcode: str, tokens: Tokens) -> Operation:
        operands: list[Value] = []
        labels = []
        while tokens.next and tokens.next[0] != "!" and tokens.next != "void":
            if tokens.accept("label"):
                labels.append(tokens.take())
            elif tokens.next == "," or (operands and tokens.next in ("[", "]")):
                tokens.take()
            else:
                operands.append(self.operand(tokens))
        return Operation(opcode, tuple(operands), labels=tuple(labels))

    def _phi(self, tokens: Tokens) -> Operation:
        type = self.type(tokens)
        operands, labels = [], []
        while tokens.accept("["):
            operands.append(self.value(tokens, type))
            tokens.expect(",")
            labels.append(tokens.take())
            tokens.expect("]")
            tokens.accept(",")
        return Operation("phi", tuple(operands), type, labels=tuple(labels))

    def _alloca(self, tokens: Tokens) -> Operation:
        subject = self.type(tokens)
        tokens.expect(",")
        count = (Number(integer(32), 1),) if tokens.next == "align" else self._operands(tokens)
        tokens.expect("align")
        return Operation("alloca", count, subject=subject, align=int(tokens.take()))

    # Calls and functions

    def _invocation(self, tokens: Tokens, flags: frozenset[str]) -> Invocation:
        type, fixed = self.type(tokens), None
        if isinstance(type, FunctionSignature):
            fixed = len(type.parameters) if type.variadic else None
            type = type.result
        callee = _assembly(tokens) if tokens.accept("asm") else self.value(tokens, self._pointer)
        tokens.expect("(")
        arguments = _sequence(tokens, ")", lambda: self._argument(tokens))
        listed = tuple(argument for argument in arguments if argument)
        if len(listed) < len(arguments):
            raise Unsupported("a call that forwards its variadic arguments")
        flags |= self._attributes(tokens)
        if tokens.next == "[":  # Operand bundles are hints to the optimiser, or checks of the callee's type.
            tokens.group()
        labels: tuple[str, ...] = ()
        if tokens.accept("to"):
            tokens.expect("label")
            labels = (tokens.take(), *(token for token in tokens.group() if token[0] == "%"))
        return Invocation(type, callee, listed, fixed, flags, labels)

    def prototype(self, header: str) -> Prototype:
        tokens = Tokens(header)
        flags = frozenset(self._keywords(tokens))
        result = self.type(tokens)
        name = unquote(tokens.take()[1:])
        tokens.expect("(")
        listed = _sequence(tokens, ")", lambda: self._argument(tokens))
        parameters = tuple(parameter for parameter in listed if parameter)
        return Prototype(name, result, parameters, None in listed, flags | self._attributes(tokens))

    def _argument(self, tokens: Tokens) -> Argument | None:
        """`None` stands for an ellipsis."""
        if tokens.accept("..."):
            return None
        if tokens.accept("metadata"):
            first = tokens.next  # Of a node, that is its name.
            while tokens.next not in (",", ")"):
                tokens.group() if tokens.next == "(" else tokens.take()
            return Argument(Text(VOID, first.encode()))
        type, byval, align = self.type(tokens), None, None
        while _is_attribute(tokens.next):
            match tokens.take():
                case "byval":
                    byval = self.type(Tokens(" ".join(tokens.group())))
                case "align":
                    align = int(tokens.take())
                case "alignstack":
                    align = int(tokens.group()[0])
                case "inalloca" | "preallocated" as word:
                    raise Unsupported(f"an argument passed '{word}'", "compile as C")
                case _ if tokens.next == "(":
                    tokens.group()
        unnamed = tokens.next in (",", ")")
        return Argument(Local(type, "") if unnamed else self.value(tokens, type), byval, align)

    def _attributes(self, tokens: Tokens) -> frozenset[str]:
        words: set[str] = set()
        while tokens.next not in ("", ",", "[", "to"):
            token = tokens.take()
            words.update(self._groups.get(token, (token,)))
        return frozenset(words)


def _sequence(tokens: Tokens, closing: str, item: Callable[[], T]) -> tuple[T, ...]:
    items = []
    while not tokens.accept(closing):
        items.append(item())
        tokens.accept(",")
    return tuple(items)


def _alignment(access: str) -> int:
    """LLVM prints it for every load and store."""
    return int(access.rpartition(", align ")[2].partition(",")[0])


def _indices(tokens: Tokens) -> tuple[int, ...]:
    indices = []
    while tokens.next.isdigit():
        indices.append(int(tokens.take()))
        tokens.accept(",")
    return tuple(indices)


def _assembly(tokens: Tokens) -> Assembly:
    while not tokens.next.startswith('"'):
        tokens.take()
    template = unquote(tokens.take())
    tokens.expect(",")
    return Assembly(template, unquote(tokens.take()))


def _is_attribute(token: str) -> bool:
    return token.startswith(('"', "=")) or (token.isidentifier() and token not in _VALUE_WORDS)
