"""The limits of docs/limits.md on types, at their real values."""

import pytest

from amc_ir.errors import UnsupportedError
from amc_ir.frontend import Build, load

SCALARS = "elements that is handled as one value.*the limit is 16,384"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("typedef char V __attribute__((vector_size(1 << 15))); V a, b;\nint main(void) { a = b; }", SCALARS),
        ("char a[1ull << 47];\nstruct { typeof(a) x, y, z; } s; int main(void) { s.x[0]++; }", "a struct of"),
        ("_BitInt(5000) n;\nint main(void) { n++; }", "the limit is 4,096 bits"),
    ],
)
def test_c(load_c, code, message):
    with pytest.raises(UnsupportedError, match=rf"program\.c:2: .*{message}"):
        load_c(code, target="x86_64-linux-gnu")


@pytest.mark.parametrize(
    "instruction",
    [
        "%v = load <1000000000 x i8>, ptr %p",
        "%v = load { [10000 x i8], [10000 x i8] }, ptr %p",
        "store { [10000 x i8], [10000 x i8] } zeroinitializer, ptr %p",
        "store <20000 x i8> splat (i8 1), ptr %p",
        f'store [20000 x i8] c"{"x" * 20000}", ptr %p',
        "%v = load <400 x i64>, ptr %p\n%w = bitcast <400 x i64> %v to <25600 x i1>",
    ],
    ids=lambda instruction: instruction[:30],
)
def test_ir(tmp_path, instruction):
    file = tmp_path / "program.ll"
    file.write_text(f"define void @main() {{\n%p = alloca i8\n{instruction}\nret void\n}}")
    with pytest.raises(UnsupportedError, match=SCALARS):
        load(Build(files=(str(file),)))
