"""The table of draws: its generator, and the independence of its entries."""

import numpy as np
import pytest
from scipy.special import chdtrc

from amc_ir.semantics.table import GAMMA, MASK, ROOT, UNIT_BITS, Table, mix, salt

SAMPLES = 8000


@pytest.mark.parametrize(
    ("state", "outputs"),
    [
        (0, [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]),
        (1234567, [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]),
    ],
)
def test_the_generator_is_splitmix64(state, outputs):
    assert [mix(state + GAMMA * n) for n in range(1, len(outputs) + 1)] == outputs


def test_an_entry_depends_on_seed_trial_and_key_alone():
    table, keys = Table(3, 4), [ROOT + GAMMA * site & MASK for site in range(50)]
    backward = [table[key] for key in reversed(keys)]
    assert [Table(3, 4)[key] for key in keys] == backward[::-1]
    entries = [Table(seed, number)[key] for seed in (0, 1, MASK) for number in range(20) for key in keys]
    assert len(set(entries)) == len(entries)
    assert all(0 <= entry < 1 << UNIT_BITS for entry in entries)


NEIGHBOURS = {
    "sites": lambda n: (Table(0, n)[ROOT], Table(0, n)[ROOT + GAMMA]),
    "rounds": lambda n: (Table(0, 0)[GAMMA * 14 * n], Table(0, 0)[GAMMA * (14 * n + 7)]),
    "trials": lambda n: (Table(0, 2 * n)[ROOT], Table(0, 2 * n + 1)[ROOT]),
    "seeds": lambda n: (Table(0, n)[ROOT], Table(1, n)[ROOT]),
    "a trial and a site": lambda n: (Table(0, 2 * n)[ROOT + GAMMA], Table(0, 2 * n + 1)[ROOT]),
    "callees": lambda n: (Table(0, n)[mix(ROOT + salt("f"))], Table(0, n)[mix(ROOT + salt("g"))]),
}


@pytest.mark.parametrize("pair", NEIGHBOURS.values(), ids=NEIGHBOURS)
@pytest.mark.parametrize("shift", [UNIT_BITS - 3, 0], ids=["high bits", "low bits"])
def test_neighbours_are_uniform_and_independent(pair, shift):
    digits = np.array([pair(n) for n in range(SAMPLES)]) >> shift & 7
    cells = np.bincount(8 * digits[:, 0] + digits[:, 1], minlength=64)
    expected = SAMPLES / 64
    assert 1e-4 < chdtrc(63, ((cells - expected) ** 2 / expected).sum()) < 1 - 1e-4
