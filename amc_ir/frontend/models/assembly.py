"""Which inline assembly is known to run to its end. Any other may trap, reset, jump or wait for ever."""

import re

from amc_ir.cfg.llvm.assembly import MAX_CHARACTERS, is_barrier, statements

# Hints, sleeps that an interrupt ends, AVR's port bits, and the barriers and masks of other machines.
_WAITS = """
    nop wfi wfe sev yield sti sleep sbi cbi pause wait
    mfence lfence sfence fence sync isync lwsync eieio memw di ei
"""
# These set registers and flags, and cannot trap unless an operand is in memory.
_COMPUTATIONS = """
    mov movw movt mvn mrs vmrs add adc adiw sub sbc subi sbci sbiw inc dec neg not com and andi or orr ori
    eor xor bic lsl lsr asr ror rol shl shr sar mul cmp tst clr ldi li mv addi swap rev rev16 revsh rbit clz
    bswap ssat usat in lpm rdtsc cpuid csrr rdcycle
"""
_MNEMONIC = re.compile(f"({'|'.join(f'{_WAITS} {_COMPUTATIONS}'.split())})[bwlqs]?(\\.[inw])?")
_PAUSE = re.compile(r"rep ?(nop)?")
# A register that is counted down to 0, as in avr-libc's delays.
_DELAY = re.compile(r"(\d+): ?;?(?:nop;)*(?:dec \S+|(?:sbiw|subs) (\S+?) ?,(?: ?\2 ?,)? ?#?1);br?ne \1b")
_MEMORY_OR_CONTROL = re.compile(r"[\[(]|\b(pc|sp|lr|r1[345]|[er]sp|[cd]r\d|[cdefgs]s)\b")


def surely_goes_on(text: str) -> bool:
    if len(text) > MAX_CHARACTERS:
        return False
    undelayed = _DELAY.sub("nop", ";".join(statements(text))).split(";")
    return all(map(_goes_on, filter(None, undelayed)))


def _goes_on(statement: str) -> bool:
    mnemonic, _, operands = statement.partition(" ")
    if is_barrier(statement) or _PAUSE.fullmatch(statement):
        return True
    return bool(_MNEMONIC.fullmatch(mnemonic)) and not _MEMORY_OR_CONTROL.search(operands)
