"""Writing LLVM IR. `llvmlite.ir` would take several times as long as LLVM takes to parse the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeAlias

# A value with its type, as an argument is written: "i32 %7".
Value: TypeAlias = str
Label: TypeAlias = str

TRUE, FALSE = "i1 1", "i1 0"


def type_of(value: Value) -> str:
    return value.partition(" ")[0]


def bare(value: Value) -> str:
    return value.partition(" ")[2]


def word(number: int) -> Value:
    return f"i64 {number % (1 << 64)}"


class Builder:
    """The body of one function. `declared` gathers the functions that it calls, with their types."""

    def __init__(self, declared: dict[str, str]) -> None:
        self._declared = declared
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._numbers = count()
        self.frame_bytes = 0
        self.expand = True  # whether the runtime's inline functions are worth their code here

    def text(self) -> str:
        return "\n".join([*self._variables, *self._lines])

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, type: str, instruction: str) -> Value:
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"{name} = {instruction}")
        return f"{type} {name}"

    def variable(self, type: str, size: int = 8) -> Value:
        name = f"%v{next(self._numbers)}"
        self._variables.append(f"{name} = alloca {type}, align 8")
        self.frame_bytes += size
        return f"ptr {name}"

    def load(self, type: str, pointer: Value) -> Value:
        return self.let(type, f"load {type}, {pointer}, align 1")

    def store(self, value: Value, pointer: Value) -> None:
        self.do(f"store {value}, {pointer}, align 1")

    def copy(self, target: Value, source: Value, size: Value) -> None:
        self.call("void", "llvm.memcpy.p0.p0.i64", target, source, size, FALSE)

    def binary(self, op: str, left: Value, right: Value) -> Value:
        return self.let(type_of(left), f"{op} {left}, {bare(right)}")

    def compare(self, predicate: str, left: Value, right: Value) -> Value:
        """The predicates are those of the instruction set."""
        test = f"fcmp {predicate[1:]}" if predicate[0] == "f" else f"icmp {predicate}"
        return self.let("i1", f"{test} {left}, {bare(right)}")

    def nonzero(self, value: Value) -> Value:
        return self.let("i1", f"icmp ne {value}, 0")

    def cast(self, op: str, value: Value, type: str) -> Value:
        return value if type_of(value) == type else self.let(type, f"{op} {value} to {type}")

    def call(self, result: str, function: str, *arguments: Value, expand: bool | None = None) -> Value:
        """Call a function of the runtime, or an intrinsic."""
        if function not in self._declared:
            self._declared[function] = f"declare {result} @{function}({', '.join(map(type_of, arguments))})"
        text = f"call {result} @{function}({', '.join(arguments)})"
        if not (self.expand if expand is None else expand) and not function.startswith("llvm."):
            text += " noinline"
        if result != "void":
            return self.let(result, text)
        self.do(text)
        return ""

    def label(self) -> Label:
        return f"b{next(self._numbers)}"

    def begin(self, label: Label) -> None:
        self._lines.append(f"{label}:")

    def jump(self, label: Label) -> None:
        self.do(f"br label %{label}")

    def branch(self, condition: Value, if_true: Label, if_false: Label) -> None:
        self.do(f"br {condition}, label %{if_true}, label %{if_false}")

    def leave_unless(self, condition: Value, label: Label) -> None:
        """Go on here if the condition holds, as it nearly always does."""
        following = self.label()
        self.do(f"br {condition}, label %{following}, label %{label}, !prof !0")
        self.begin(following)

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        then, following = self.label(), self.label()
        self.branch(condition, then, following)
        self.begin(then)
        yield
        self.jump(following)
        self.begin(following)

    @contextmanager
    def rarely(self, condition: Value) -> Iterator[None]:
        """The body must end its last block itself."""
        then, following = self.label(), self.label()
        self.do(f"br {condition}, label %{then}, label %{following}, !prof !1")
        self.begin(then)
        yield
        self.begin(following)


METADATA = ('!0 = !{!"branch_weights", i32 2000, i32 1}', '!1 = !{!"branch_weights", i32 1, i32 2000}')
