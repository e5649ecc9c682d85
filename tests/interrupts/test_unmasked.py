"""Critical sections that do not hold."""

import pytest

SECTION = '__asm volatile("cpsid i"); %s; x = 0; amc_event("seen", x); __asm volatile("cpsie i");'


@pytest.mark.parametrize(("slot", "is_seen"), [(2, True), (20, False)])
def test_an_nmi_in_a_table_in_ram(analyze, slot, is_seen):
    source = f"""
        static volatile int x;
        static void clock_lost(void) {{ x = 1; }}
        static void (*ram_vectors[48])(void);
        int main(void) {{
          ram_vectors[{slot}] = clock_lost, *(volatile uint32_t *)0xE000ED08 = (uint32_t)ram_vectors;
          {SECTION % ""}
        }}"""
    assert analyze(source, refine=False).outcome("seen").proved != is_seen


@pytest.mark.parametrize(("callback", "is_seen"), [("FLASHEx_EccDetection", True), ("UART_RxCplt", False)])
def test_a_callback_behind_the_nmi(analyze, callback, is_seen):
    source = f"""
        static volatile int x;
        void HAL_{callback}Callback(void) {{ x = 1; }}
        void HAL_FLASHEx_ECCD_IRQHandler(void);
        void NMI_Handler(void) {{ HAL_FLASHEx_ECCD_IRQHandler(); }}
        int main(void) {{ {SECTION % ""} }}"""
    assert analyze(source, refine=False).outcome("seen").proved != is_seen


@pytest.mark.parametrize("function", ["CPUcpsie", "chSysUnlock"])
def test_a_function_whose_name_suggests_it(analyze, function):
    source = f"""
        static volatile int x;
        void SysTick_Handler(void) {{ x = 1; }}
        void {function}(void);
        int main(void) {{ {SECTION % f"{function}()"} }}"""
    assert analyze(source, refine=False).outcome("seen").may


@pytest.mark.parametrize("interrupts", [[], ["__vector_1=1", "__vector_2=0"]])
def test_a_call_of_an_avr_handler_returns_with_interrupts_enabled(analyze, interrupts):
    source = """
        static volatile uint8_t x;
        __attribute__((signal)) void __vector_1(void) { x = 1; }
        __attribute__((signal)) void __vector_2(void) {}
        int main(void) {
          __asm volatile("cli");
          __vector_2(), x = 0, amc_event("seen", x);
          __asm volatile("sei");
        }"""
    assert analyze(source, target="avr", interrupts=interrupts, refine=False).outcome("seen").may


@pytest.mark.parametrize("name", ["SysTickISR", "TimerIsr", "Vector58"])
def test_a_handler_that_only_checks(analyze, name):
    source = f"static volatile int x; void {name}(void) {{ assert(!x); }} int main(void) {{ x = 1, x = 0; }}"
    assert analyze(source, refine=False).outcome("assert").may
