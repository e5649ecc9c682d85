"""Python's expressions in C. What depends only on static values is evaluated at translation."""

import ast
import builtins
import operator
from collections.abc import Callable, Sequence
from typing import Any

from amc_ir.engines.native.derive import types, values
from amc_ir.engines.native.derive.arithmetic import BUILTINS
from amc_ir.engines.native.derive.types import (
    BOOL,
    I64,
    ArrayType,
    Double,
    Static,
    StructType,
    Union,
    Untranslatable,
    Whole,
    c_type,
)
from amc_ir.engines.native.derive.values import Value, after, convert, define, let, lift, negation, static

OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: pow, ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor,
    ast.LShift: operator.lshift, ast.RShift: operator.rshift,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Invert: operator.invert,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip

# A longer list declines. Lists are on the stack.
MAX_COMPREHENSION = 64

# Translates a call of a function that is written in Python.
Caller = Callable[[Any, Sequence[Value], dict[str, Value]], Value]


class Expressions:
    def __init__(self, outer: dict[str, Any], local_names: Sequence[str], caller: Caller) -> None:
        self.outer = {name: x for name, x in (vars(builtins) | outer).items() if name not in local_names}
        self.scope: dict[str, Value] = {}
        self._caller = caller

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(x):
                return static(x)
            case ast.Name(name) if name in self.scope or name in self.outer:
                return self.scope.get(name) or static(self.outer[name])
            case ast.Tuple(elements) | ast.List(elements):
                parts = self._arguments(elements)
                if (known := _statics(parts)) is not None and (isinstance(node, ast.Tuple) or not parts):
                    return static(tuple(known) if isinstance(node, ast.Tuple) else [])
                return values.record(parts)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return _subscript(self.value(owner), self.value(index))
            case ast.Slice(lower, upper, step):
                return self.apply(slice, [self.value(x) if x else static(None) for x in (lower, upper, step)])
            case ast.UnaryOp(ast.Not(), operand):
                return negation(self.test(operand))
            case ast.UnaryOp(op, operand):
                return self.apply(OPERATORS[type(op)], [self.value(operand)])
            case ast.BinOp(left, op, right):
                return self.apply(OPERATORS[type(op)], [self.value(left), self.value(right)])
            case ast.BoolOp(ast.Or(), [left, right]) if (first := self.value(left)).type == Double():
                return let(lambda x: values.choose(values.truth(x), x, self.value(right)), first)
            case ast.BoolOp():
                return self._connective(node, lambda operand: _boolean(self.value(operand)))
            case ast.Compare(left, ops, rights):
                return self._chain(self.value(left), ops, rights)
            case ast.IfExp(test, yes, no):
                if isinstance((condition := self.test(test)).type, Static):
                    return self.value(yes if condition == static(True) else no)
                return values.choose(condition, self.value(yes), self.value(no))
            case ast.ListComp():
                return self._comprehension(node)
            case ast.Call(ast.Attribute(owner, "bit_length" | "bit_count" as method), [], []):
                return self.apply(getattr(int, method), [self.value(owner)])
            case ast.Call(function, arguments, keywords) if all(keyword.arg for keyword in keywords):
                if isinstance(callee := self.value(function).type, Static):
                    named = {str(keyword.arg): self.value(keyword.value) for keyword in keywords}
                    return self.apply(callee.value, self._arguments(arguments), named)
        raise Untranslatable(f"`{ast.unparse(node)}` is not in the subset")

    def test(self, node: ast.expr) -> Value:
        return (
            self._connective(node, self.test)
            if isinstance(node, ast.BoolOp)
            else values.truth(self.value(node))
        )

    def apply(self, function: Any, operands: Sequence[Value], named: dict[str, Value] | None = None) -> Value:
        if not named:
            if (known := _statics(operands)) is not None:
                return static(function(*known))
            if function in BUILTINS:
                return BUILTINS[function](*operands)
            if function is isinstance and isinstance(cls := operands[1].type, Static):
                if cls.value in (int, float) or types.is_record(cls.value):
                    return values.has_class(operands[0], cls.value)
            elif function is tuple.__new__ and isinstance(cls := operands[0].type, Static):
                return values.unpacked(lambda parts: values.record(parts, cls.value), operands[1])
            elif types.is_record(function):
                return values.record(operands, function)
        return self._caller(function, operands, named or {})

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner.type, Static):
            return static(getattr(owner.type.value, name))
        members = owner.type.members if isinstance(owner.type, Union) else [owner.type]
        match [t for t in members if isinstance(t, StructType) and name in [*t.names, *vars(t.cls)]]:
            case [t] if name in t.names:
                return values.items(convert(owner, t))[t.names.index(name)]
            case [t] if isinstance(found := vars(t.cls)[name], property):
                return self.apply(found.fget, [convert(owner, t)])
        raise Untranslatable(f"`.{name}` is not a field or a property of one class")

    def _arguments(self, nodes: Sequence[ast.expr]) -> list[Value]:
        result: list[Value] = []
        for node in nodes:
            result += (
                values.items(self.value(node.value)) if isinstance(node, ast.Starred) else [self.value(node)]
            )
        return result

    def _connective(self, node: ast.BoolOp, operand: Callable[[ast.expr], Value]) -> Value:
        # `a or b` is `not (not a and not b)`. What follows a static answer is not translated.
        sign = negation if isinstance(node.op, ast.Or) else lambda test: test
        tests: list[Value] = []
        for child in node.values:
            if static(False) not in tests:
                tests.append(sign(operand(child)))
        return sign(values.every(tests))

    def _chain(self, left: Value, ops: Sequence[ast.cmpop], rights: Sequence[ast.expr]) -> Value:
        def rest(middle: Value) -> Value:
            return values.every(
                [self._relation(ops[0], left, middle), self._chain(middle, ops[1:], rights[1:])]
            )

        right = self.value(rights[0])
        return let(rest, right) if ops[1:] else self._relation(ops[0], left, right)

    def _relation(self, op: ast.cmpop, a: Value, b: Value) -> Value:
        match op:
            case ast.IsNot() | ast.NotIn():
                return negation(self._relation(ast.Is() if isinstance(op, ast.IsNot) else ast.In(), a, b))
            case ast.Is():
                if b == static(None) and not isinstance(a.type, Static):
                    return values.has_class(a, type(None))
                return self.apply(operator.is_, [a, b])
            case ast.In():
                if isinstance(a.type, Static) and isinstance(b.type, Static):
                    return static(a.type.value in b.type.value)
                return negation(values.every([negation(values.equal(a, x)) for x in values.items(b)]))
        return self.apply(OPERATORS[type(op)], [a, b])

    def loop(self, node: ast.expr, lines: list[str]) -> tuple[Value, int]:
        """Adds the head of a loop over `node` to `lines`. Gives its item, and the most rounds it can have."""
        if isinstance(node, ast.Call) and self.value(node.func) == static(range):
            given = [values.number(x) for x in self._arguments(node.args)]
            ends = [static(0), *given] if len(given) == 1 else given
            start, stop, step = (lift(x) for x in [*ends, static(1)][:3])
            assert isinstance(start.type, Whole) and isinstance(stop.type, Whole)
            i = values.temporary(Whole(start.type.lo, stop.type.hi - 1))
            first, end = convert(start, I64).code, define(convert(stop, I64), lines).code
            stride = define(convert(step, Whole(1, I64.hi)), lines).code
            lines.append(f"for (i128 {i.code} = {first}; {i.code} < {end}; {i.code} += {stride})")
            return Value(i.type, f"({c_type(i.type)}){i.code}"), max(stop.type.hi - start.type.lo, 0)
        array = values.as_array(self.value(node))
        # The body may assign to a variable, but not to what a parameter points at.
        head, item = values.each(array if array.is_place and array.code[0] == "(" else define(array, lines))
        lines.append(head)
        return item, types.capacity(array.type)

    def bindings(self, target: ast.expr, value: Value, lines: list[str]) -> list[tuple[str, Value]]:
        """The names in `target`, each with a copy of its part of `value`."""
        match target:
            case ast.Name(name):
                return [(name, define(value, lines))]
            case ast.Tuple(targets):
                parts = values.items(value if value.parts or value.is_place else define(value, lines))
                if len(parts) == len(targets):
                    return [
                        x for pair in zip(targets, parts, strict=True) for x in self.bindings(*pair, lines)
                    ]
        raise Untranslatable(f"assigning this to `{ast.unparse(target)}` is not in the subset")

    def _comprehension(self, node: ast.ListComp) -> Value:
        outside, capacity = dict(self.scope), 1
        lines: list[str] = []
        for clause in node.generators:
            item, rounds = self.loop(clause.iter, lines)
            capacity *= rounds
            lines.append("{")
            self.scope.update(self.bindings(clause.target, item, lines))
            lines += [f"if (!{lift(self.test(test)).code}) continue;" for test in clause.ifs]
        item = lift(self.value(node.elt))
        self.scope = outside
        result = values.temporary(ArrayType(item.type, min(capacity, MAX_COMPREHENSION)))
        start = f"{c_type(result.type)} {result.code}; {result.code}.count = 0;"
        return after([start, *lines, values.append(result, item), "}" * len(node.generators)], result)


def _statics(operands: Sequence[Value]) -> list[Any] | None:
    known = [x.type.value for x in operands if isinstance(x.type, Static)]
    return known if len(known) == len(operands) else None


def _boolean(value: Value) -> Value:
    t = lift(value).type
    if not (isinstance(t, Whole) and t.within(BOOL)):
        raise Untranslatable("outside a condition, `and` and `or` take only booleans")
    return values.truth(value)


def _subscript(owner: Value, index: Value) -> Value:
    if not isinstance(index.type, Static):
        raise Untranslatable("an index must be known at translation")
    at = index.type.value
    if isinstance(owner.type, Static):
        return static(owner.type.value[at])
    if not isinstance(at, int):
        raise Untranslatable("a slice is not in the subset")
    if not isinstance(t := owner.type, ArrayType):
        return values.items(owner)[at]

    def item(array: Value) -> Value:
        # With constant indices alone, clang can keep the array in registers.
        a = array.code
        code = f"{a}.at[{min(max(at, 0), t.capacity - 1)}]"
        for count in range(1 - at, t.capacity + 1) if at < 0 else ():
            code = f"({a}.count == {count} ? {a}.at[{count + at}] : {code})"
        return after([f"require({a}.count > {max(at, ~at)});"], Value(t.item, code))

    return let(item, owner)
