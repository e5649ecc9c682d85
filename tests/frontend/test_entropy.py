"""The system's generator gives draws, and a descriptor that may be anything else gives inputs."""

import pytest

import amc_ir

HEADERS = "amc assert errno fcntl stdint stdio stdlib sys/random unistd"
PRELUDE = """
    void arc4random_buf(void *, size_t);
    int shared = -1;
    struct source { int tag, descriptor; };
    static void start(struct source *s, const char *path) { s->descriptor = open(path, O_RDONLY); }
    static int take(struct source *s, void *to, size_t n) { return read(s->descriptor, to, n) == n; }
    #define OPEN(path) int fd = open(path, O_RDONLY); if (fd < 0) return 0
    #define FOPEN(path) FILE *f = fopen(path, "rb"); if (!f) return 0
"""


@pytest.fixture
def analyze(write):
    def analyze(body, **options):
        head = "".join(f"#include <{name}.h>\n" for name in HEADERS.split())
        source = write(f"{head}{PRELUDE}\nint main(void) {{\nuint32_t x = 0;\n{body};\n}}")
        settings = {"trials": 60, "jobs": 1, "engine": "python", "target": "x86_64-linux-gnu", **options}
        return amc_ir.analyze(source, **settings).outcome("e")

    return analyze


DRAWS = [
    "getrandom(&x, 4, 0)",
    "if (getrandom(&x, 4, GRND_NONBLOCK) != 4) return 0",
    "while (getrandom(&x, 4, 0) != 4) {}",
    "if (getentropy(&x, 4)) return 0",
    "arc4random_buf(&x, 4)",
    'OPEN("/dev/urandom"); read(fd, &x, 4); close(fd)',
    'OPEN("/dev/random"); if (read(fd, &x, 4) != 4) return 0',
    'shared = open("/dev/urandom", O_RDONLY); if (shared == -1) return 0; close(open("log", O_WRONLY)); '
    "read(shared, &x, 4)",
    'struct source s; char path[] = "/dev/urandom"; start(&s, path); if (s.descriptor < 0) return 0; '
    "take(&s, &x, 4)",
    'for (int i = 0; i < 5; i++) { OPEN("/dev/urandom"); read(fd, &x, 4); close(fd); }',
    'FOPEN("/dev/urandom"); fread(&x, 4, 1, f); fclose(f)',
    'FOPEN("/dev/random"); for (int i = 0; i < 4; i++) x = x << 8 | getc(f)',
    'OPEN("/dev/urandom"); FILE *f = fdopen(fd, "r"); if (!f) return 0; fread(&x, 1, 4, f)',
]


@pytest.mark.parametrize("body", DRAWS)
def test_the_bytes_are_draws_and_a_word_of_them_is_exact(analyze, body):
    outcome = analyze(f'{body}; amc_event("e", x % 7 < 2)')
    assert 0 < outcome.must == outcome.may < 30
    assert "a replay cannot set" in outcome.witness.caveats[0]


INPUTS = [
    'OPEN("/dev/urandom"); read(0, &x, 4)',
    'OPEN("/dev/urandom"); read(amc_any_int(0, 1) ? fd : 0, &x, 4)',
    'OPEN("/dev/urandom"); read(open("/dev/urandom2", O_RDONLY), &x, 4)',
    'OPEN("/dev/urandom"); close(fd); open("data", O_RDONLY); read(fd, &x, 4)',
    'OPEN("/dev/urandom"); dup2(0, fd); read(fd, &x, 4)',
    'OPEN(amc_any_int(0, 1) ? "/dev/urandom" : "data"); read(fd, &x, 4)',
    'FOPEN("/dev/urandom"); fread(&x, 4, 1, stdin)',
    'FOPEN("/dev/urandom"); freopen("data", "r", f); fread(&x, 4, 1, f)',
    'FOPEN("/dev/urandom"); ungetc(77, f); x = getc(f)',
    'x = 77; read(open("/dev/urandom", O_RDONLY), &x, 4)',
    'x = 77; OPEN("/dev/random"); read(fd, &x, 4)',
    "x = 77; getrandom(&x, 4, GRND_NONBLOCK)",
    "char big[300]; x = getrandom(big, 300, 0) < 300 ? 77 : 0",
    "char big[300]; x = getentropy(big, 300) ? 77 : 0",
]


@pytest.mark.parametrize("body", INPUTS)
def test_other_files_and_failures_are_covered(analyze, body):
    assert analyze(f'{body}; amc_event("e", x == 77)', trials=3, refine=False).upper == 1


@pytest.mark.parametrize(
    "body",
    [
        'FOPEN("/dev/urandom"); char s[3]; if (fgets(s, 3, f)) x = s[0]',
        'FOPEN("/dev/urandom"); read(fileno(f), &x, 1)',
        'OPEN("/dev/urandom"); read(dup(fd), &x, 1)',
    ],
)
def test_no_witness_picks_a_byte_of_a_device(analyze, body):
    outcome = analyze(f'{body}; amc_event("e", (signed char)x == -128)', trials=3)
    assert (outcome.lower, outcome.upper) == (0, 1)


def test_the_engines_agree(analyze):
    body = f'{DRAWS[5]}; uint8_t y; getrandom(&y, 1, 0); amc_event("e", x % 7 < 2 && y > 99)'
    python, native = (analyze(body, engine=engine) for engine in ("python", "native"))
    assert 0 < python.must == native.must == native.may == python.may


def test_a_rare_word(analyze):
    outcome = analyze(
        'getrandom(&x, 4, 0); amc_event("e", x < 1000)', method="rare", trials=None, time_limit=60
    )
    assert outcome.lower <= 1000 / 2**32 <= outcome.upper < 1500 / 2**32
