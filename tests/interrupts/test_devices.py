"""`--device`: which reads get the model, and what they get."""

import pytest

from amc_ir import UsageError
from amc_ir.frontend.devices.places import parse_devices
from amc_ir.frontend.models.notation import MAX_OPTION_CHARACTERS
from amc_ir.reports import text
from tests.domains.fuzzing import fuzz

ADC = """
typedef struct { volatile uint32_t SR, unused[18], DR; } adc;
#define ADC1 ((adc *)0x40012400)
#define AT(type, address) (*(volatile type *)(address))
#define SLOW for (int i = 0; i < 2; i++) {} /* so that it is not inlined */
typedef struct { adc *instance; char *buffer; } handle;
static char buffer[4];
handle hadc = {ADC1, buffer};
"""
DR = "0x4001244c"


def holds(analyze, condition, devices, declarations="", prelude=ADC, **options):
    """Whether every run meets the condition."""
    source = f'{prelude}{declarations}\nint main(void) {{ amc_event("fails", !({condition})); }}'
    report = analyze(source, devices=devices, trials=4, **options)
    assert report.outcome("runtime-error").proved
    assert not report.warnings
    return not report.outcome("fails").may


@pytest.mark.parametrize("engine", ["python", "native"])
def test_however_the_address_gets_there(analyze, engine):
    reads = {
        "direct": "ADC1->DR",
        "handle": "hadc.instance->DR",
        "argument": "get(ADC1)",
        "number": "word(0x4001244c)",
        "mixed": "either(places[1])",
        "table": "((volatile uint32_t *)ADC1)[nineteen]",
        "copy": "({ adc all = *(volatile adc *)hadc.instance; all.DR; })",
    }
    source = f"""{ADC}
    volatile uint32_t ram = 5, *places[] = {{&ram, &ADC1->DR}};
    int nineteen = 19;
    uint32_t get(adc *a) {{ SLOW return a->DR; }}
    uint32_t word(uintptr_t at) {{ SLOW return AT(uint32_t, at); }}
    uint32_t either(volatile uint32_t *p) {{ SLOW return *p; }}
    int main(void) {{
      amc_event("ram", either(places[0]) != 5);
      amc_event("status", hadc.instance->SR > 4095 && word(0x40012448) > 4095);
      {"".join(f'amc_event("{name}", {read} > 3071);' for name, read in reads.items())}
    }}"""
    report = analyze(source, devices=f"{DR}=uniform_int(0,4095)", trials=100, engine=engine)
    assert report.outcome("ram").proved
    assert report.outcome("status").must == 100
    for name in reads:
        assert 10 < report.outcome(name).must == report.outcome(name).may < 40, name
    assert (report.warnings, report.handed_back) == ((), ())


@pytest.mark.parametrize("base", ["0x4001244c", "(char *)&hadc.instance->DR"])
def test_parts_and_wider_reads(analyze, base):
    conditions = [
        "AT(uint32_t, B) == 0x1234 && AT(uint8_t, B) == 0x34 && AT(uint8_t, B + 1) == 0x12",
        "(AT(uint64_t, B - 4) >> 32 & 0xffff) == 0x1234",
        "AT(uint64_t, B + 4) == 0xfffe0000000000ab",
    ]
    devices = [
        f"{DR}=any_int(0x1234,0x1234)",
        f"{DR}+4=uniform_int(171,171)",
        "0x40012454=any_int(-0x20000,-0x20000)",
    ]
    assert holds(analyze, " && ".join(conditions), devices, f"#define B {base}\n")


def test_the_rest_of_a_wider_read_is_an_input(analyze):
    assert not holds(analyze, "AT(uint64_t, 0x40012448) % 2", f"{DR}=any_int(1,1)")


def test_the_byte_order_is_the_targets(analyze):
    condition = "AT(uint16_t, 0x8000) == 0x1234 && AT(uint8_t, 0x8000) == 0x12 && AT(uint8_t, 0x8001) == 0x34"
    assert holds(analyze, condition, "0x8000=any_int(0x1234,0x1234)", target="armeb-none-eabi")


@pytest.mark.parametrize(
    ("declarations", "read", "place"),
    [
        ("extern volatile uint16_t r;", "r", "r"),
        ("volatile uint16_t r; volatile uint16_t *p = &r;", "(r = 9, r + *p) / 2", "r"),
        ("int f(void) { static volatile int r; return r; }", "f()", "r"),
        ("extern volatile float r;", "r", "r"),
        ("extern adc unit;", "unit.DR", "unit.DR"),
        ("static adc unit = {1};", "unit.DR * unit.SR", "unit+76"),
        ("", "ADC1->DR", "ADC1->DR"),
        ("volatile short r[4] = {1, 1, 1, 1};", "r[2] * r[3]", "r[2]"),
        ("volatile short r[4], *p = r + 1;", "(r[amc_any_int(0, 3)] + p[1]) / 2", "r"),
    ],
)
def test_by_name(analyze, declarations, read, place):
    assert holds(analyze, f"({read}) == 7", f"{place}=uniform_int(7,7)", declarations)


def test_real_models(analyze):
    devices = ["0x8000=normal(-100.5,0)", "0x8010=uniform(1.5,1.5)"]
    condition = "AT(int16_t, 0x8000) == -100 && AT(float, 0x8010) == 1.5 && AT(uint8_t, 0x8013) == 0x3f"
    assert holds(analyze, condition, devices)


@pytest.mark.parametrize("unit", ["ADC1", "hadc.instance"])
def test_a_poll_leaves_later_draws_exact(analyze, unit):
    source = f"""{ADC}int main(void) {{
      for (;; amc_tick()) {{
        while (!({unit}->SR & 2)) {{}}
        while ({unit}->SR & 4) {{}}
        amc_event("high", {unit}->DR > 4000);
      }}
    }}"""
    high = analyze(source, devices=f"{DR}=uniform_int(0,4095)", horizon=20, trials=40).outcome("high")
    assert 6 < high.must == high.may < 26


@pytest.mark.parametrize(
    ("read", "place", "warning"),
    [
        ("ADC1->DR", "0x40012448", "nothing reads it"),
        ("hadc.instance->DR", "0x40012448", "nothing reads it"),
        ("0", "buffer", "nothing reads it"),
        ("*(uint32_t *)buffer", "buffer+0", "is not volatile"),
        ("AT(uint8_t, 0x8000)", "0x8000", "do not fit the 8 bits that are read"),
    ],
)
def test_warnings(analyze, read, place, warning):
    report = analyze(f"{ADC}int main(void) {{ return {read}; }}", devices=f"{place}=uniform_int(0,1023)")
    assert any(warning in each for each in report.warnings)


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        (["sensr=any_int(0,1)"], "did you mean sensor"),
        (["ADC1->XR=any_int(0,1)"], "no variable of the program"),
        (["sensor=any_int(0,256)"], "do not fit the 8 bits"),
        (["sensor+1=any_int(0,1)"], "beyond the 1 bytes"),
        (["0=any_int(0,1)"], "no address of a device"),
        (["0x100000000=any_int(0,1)"], "no address of a device"),
        (["0x8000=any_int(0,256)", "0x8001=any_int(0,1)"], "overlaps"),
        (["0x8000"], "write ADDRESS="),
        (["4001244c=any_int(0,1)"], "decimal or hexadecimal"),
        (["0x8000=poisson(1)"], "not one of"),
        (["x" * MAX_OPTION_CHARACTERS + "=coin_flip()"], "the limit"),
    ],
)
def test_bad_options(analyze, devices, message):
    with pytest.raises(UsageError, match=message):
        analyze(f"{ADC}extern volatile char sensor; int main(void) {{ return sensor; }}", devices=devices)


def test_text_lists_an_assumption_of_many_lines_once(analyze):
    report = analyze(ADC + "int main(void) {\n" + "ADC1->SR = 1;\n" * 6 + "}")
    assert sum("reaches a device" in each for each in report.assumptions) == 6
    assert text.render(report).count("reaches a device") == 1
    assert "(and at 5 more places)" in text.render(report)


@fuzz(1000)
def test_any_option_is_read_or_refused(rng):
    place = "".join(rng.choices(["0x", "->", "adc", "adc", *"019.+[] ;\n(*"], k=rng.randrange(5)))
    try:
        (request,) = parse_devices([f"{place}=any_int(0,1)"])
    except UsageError:
        return
    # The expression goes to the compiler.
    assert request.offset >= 0
    assert place.strip().startswith(request.expression)
    assert not set(request.expression) & set(" ;\n(*")
