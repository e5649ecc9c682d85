"""The body of one Python function in C, for given types of its arguments."""

import ast
import inspect
from collections.abc import Sequence
from functools import cache
from types import FunctionType
from typing import Any

from amc_ir.engines.native.derive import types, values
from amc_ir.engines.native.derive.expressions import OPERATORS, Caller, Expressions
from amc_ir.engines.native.derive.types import ArrayType, Static, Type, Untranslatable, annotations, c_type
from amc_ir.engines.native.derive.values import Value, convert, lift, static

_RESULT = "return"


@cache
def _definition(function: FunctionType) -> ast.FunctionDef:
    lines, first = inspect.getsourcelines(function)
    if function.__qualname__ != function.__name__ or function.__name__ == "<lambda>":
        raise Untranslatable(f"{function.__qualname__} is not defined by a `def` at the top of a module")
    (node,) = ast.increment_lineno(ast.parse("".join(lines)), first - 1).body
    assert isinstance(node, ast.FunctionDef)
    return node


@cache
def _assigned(node: ast.FunctionDef) -> set[str]:
    return {x.id for x in ast.walk(node) if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}


@cache
def _growing_lists(node: ast.FunctionDef) -> set[str]:
    """The lists that are added to. C copies a list where Python shares it, so none is read till done."""
    lists = {ast.unparse(x.target) for x in ast.walk(node) if isinstance(x, ast.AnnAssign) and _is_empty(x)}
    done: dict[str, int] = {}
    receivers = set()
    for statement in node.body:
        for child in ast.walk(statement):
            match child:
                case ast.Attribute(ast.Name(name) as receiver, "append"):
                    done[name] = statement.end_lineno or 0
                    receivers.add(receiver)
                case ast.AugAssign(ast.Name(name), ast.Add()) if name in lists:
                    done[name] = statement.end_lineno or 0
    for child in ast.walk(node):
        match child:
            case ast.Name(name, ast.Load()) if child not in receivers and child.lineno <= done.get(name, 0):
                raise Untranslatable(f"`{name}` is read before the last statement that appends to it is over")
    return set(done)


def _is_empty(node: ast.AnnAssign) -> bool:
    return isinstance(node.value, ast.List) and not node.value.elts


class Statements:
    """A variable has one type, for all that is assigned to it. Translation repeats until none grows."""

    def __init__(self, function: FunctionType, parameters: dict[str, Value], caller: Caller) -> None:
        self._function, node = function, _definition(function)
        self._growing = _growing_lists(node)
        self._expressions = Expressions(function.__globals__, function.__code__.co_varnames, caller)
        self._types: dict[str, Type] = {}
        self._fixed: dict[str, Type] = {}
        while True:
            before = dict(self._types)
            self._lines: list[str] = []
            for name, value in parameters.items():
                if name in _assigned(node) | self._growing:
                    self._assign(name, value)
                else:
                    self._expressions.scope[name] = value
            if self._block(node.body):
                self._lines.append("decline();")
            if self._types == before:
                break
        if _RESULT not in self._types:
            raise Untranslatable(f"{function.__name__} returns nothing")
        self.result = self._types.pop(_RESULT)
        variables = [f"{c_type(t)} v_{name};" for name, t in self._types.items() if not isinstance(t, Static)]
        self.code = "\n".join(variables + self._lines)

    def _widen(self, name: str, t: Type) -> Type:
        self._types[name] = self._fixed.get(name) or values.join(self._types.get(name, t), t)
        return self._types[name]

    def _assign(self, name: str, value: Value) -> None:
        if name in self._growing and value != static([]):
            raise Untranslatable(f"`{name}` is appended to, so it must start as []")
        t = self._widen(name, value.type)
        self._expressions.scope[name] = Value(t, "" if isinstance(t, Static) else f"v_{name}")
        if name in self._growing and isinstance(t, ArrayType):
            self._lines.append(f"v_{name}.count = 0;")
        elif not isinstance(t, Static):
            self._lines.append(f"v_{name} = {convert(value, t).code};")

    def _unpack(self, target: ast.expr, value: Value) -> None:
        bound = [(target.id, value)] if isinstance(target, ast.Name) else None
        for name, part in bound or self._expressions.bindings(target, value, self._lines):
            self._assign(name, part)

    def _block(self, statements: Sequence[ast.stmt]) -> bool:
        """Whether control can reach the end. What it cannot reach is not translated."""
        for statement in statements:
            try:
                if not self._statement(statement):
                    return False
            except (Untranslatable, ArithmeticError, LookupError, TypeError, ValueError) as error:
                place = f"{self._function.__code__.co_filename}:{statement.lineno}"
                raise Untranslatable(f"{place}: {error}") from error
        return True

    def _braced(self, statements: Sequence[ast.stmt]) -> bool:
        self._lines.append("{")
        goes_on = self._block(statements)
        self._lines.append("}")
        return goes_on

    def _statement(self, node: ast.stmt) -> bool:
        expressions, lines = self._expressions, self._lines
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Assign(targets, source) if len(targets) == 1 or isinstance(source, ast.Constant):
                for target in targets:
                    self._unpack(target, expressions.value(source))
            case ast.AnnAssign(ast.Name(name), hint, ast.expr() as source):
                self._fixed[name] = types.declared(eval(ast.unparse(hint), self._function.__globals__))
                self._assign(name, expressions.value(source))
            case ast.AugAssign(ast.Name(name), ast.Add(), source) if name in self._growing & {*self._fixed}:
                more = values.as_array(expressions.value(source))
                lines.append(values.extend(expressions.scope[name], more))
            case ast.AugAssign(ast.Name(name) as target, op, source):
                operands = [expressions.value(target), expressions.value(source)]
                if isinstance(lift(operands[0]).type, ArrayType) or operands[0] == static([]):
                    raise Untranslatable("a list grows only by `append`, or by `+=` if it is annotated")
                self._assign(name, expressions.apply(OPERATORS[type(op)], operands))
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [source])) if name in self._types:
                item = lift(expressions.value(source))
                expressions.scope[name] = Value(
                    self._widen(name, ArrayType(item.type, types.MAX_ITEMS)), f"v_{name}"
                )
                lines.append(values.append(expressions.scope[name], item))
            case ast.Return(ast.expr() as source):
                value = lift(expressions.value(source))
                value = convert(value, types.declared(annotations(self._function).get(_RESULT), value.type))
                lines.append(f"return {convert(value, self._widen(_RESULT, value.type)).code};")
                return False
            case ast.If(test, yes, no):
                if isinstance((condition := expressions.test(test)).type, Static):
                    return self._block(yes if condition == static(True) else no)
                lines.append(f"if ((bool){condition.code})")
                goes_on = self._braced(yes)
                lines.append("else")
                return self._braced(no) or goes_on
            case ast.Match(subject, cases) if isinstance(known := expressions.value(subject).type, Static):
                return self._block(next((case.body for case in cases if _matches(case, known.value)), []))
            case ast.While(test, body, []):
                lines.append(f"while ((bool){lift(expressions.test(test)).code})")
                self._braced(body)
            case ast.For(target, source, body, []):
                item, _ = expressions.loop(source, lines)
                lines.append("{")
                self._unpack(target, item)
                self._block(body)
                lines.append("}")
            case ast.Assert(test):
                lines.append(f"require({lift(expressions.test(test)).code});")
            case ast.Break() | ast.Continue() | ast.Raise():
                lines.append("decline();" if isinstance(node, ast.Raise) else f"{ast.unparse(node)};")
                return False
            case _:
                raise Untranslatable(f"`{ast.unparse(node).splitlines()[0]}` is not in the subset")
        return True


def _matches(case: ast.match_case, subject: Any) -> bool:
    for pattern in case.pattern.patterns if isinstance(case.pattern, ast.MatchOr) else [case.pattern]:
        match pattern, case.guard:
            case ast.MatchValue(ast.Constant(x)), None:
                if x == subject:
                    return True
            case ast.MatchAs(None, None), None:
                return True
            case _:
                raise Untranslatable("a `case` takes only constants or `_`, and no guard")
    return False
