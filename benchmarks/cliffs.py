"""The processor time of a whole run with one hard construct, against that of a twin without it."""

import tempfile
from pathlib import Path

from benchmarks.measure import measure, print_heading, print_row

TRIALS = 1_000_000
FRAME = """\
#include <amc.h>
#include <stdint.h>
#include <string.h>
#define STATUS (*(volatile uint32_t *)0x40013008)
static _Alignas(8) uint8_t payload[64], frame[68];
static int table[10000];
int main(void) {{
  unsigned work = 0;
  {before}
  for (int packet = 0; packet < 200; packet++) {{
    {within}
    amc_event("lost", amc_bernoulli(0.001));
  }}
  amc_event("idle", work == 7 && frame[0] == 9 && table[0] == 9);
}}
"""
_NEST = " ".join(f"for (int {i} = 0, n{i} = X; {i} < n{i}; {i}++)" for i in "abcde")
# The code ahead of the draws, that beside each, and what X stands for in the program and in its twin.
CONSTRUCTS = {
    "a wait before every fourth draw": ("", "if (packet % 4 == 0) while (!(X & 1)) {}", "STATUS", "1"),
    "a loop with an unknown bound": (
        "for (int i = 0, n = X; i < n; i++) work += i;",
        "",
        "amc_any_int(0, 1000000)",
        "4",
    ),
    "five such loops, nested": (f"{_NEST} work++;", "", "amc_any_int(0, 10)", "2"),
    "a copy of unknown length": (
        "amc_any_bytes(payload, 64); memcpy(frame + 4, payload, X);",
        "",
        "amc_any_int(1, 64)",
        "64",
    ),
    "a write at an unknown index": ("table[X] = 1;", "", "amc_any_int(0, 9999)", "17"),
    "an address used as a number": (
        "*(uint8_t *)(X) = 1;",
        "",
        "((uintptr_t)(frame + 1) + 7) & ~(uintptr_t)7",
        "frame + 8",
    ),
    "`long double`": ("work = (X)amc_uniform_int(0, 9) / 200 > 0;", "", "long double", "double"),
}


def main() -> None:
    print_heading("construct", "with it", "its twin", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cliff.c")
        for name, (before, within, *meanings) in CONSTRUCTS.items():
            path.write_text(FRAME.format(before=before, within=within))
            hard, twin = (
                measure(str(path), f"-DX={meaning}", "--trials", str(TRIALS)).processor_seconds
                for meaning in meanings
            )
            print_row([name, f"{hard:.1f} s", f"{twin:.1f} s", f"{hard / twin:.1f}"])


if __name__ == "__main__":
    main()
