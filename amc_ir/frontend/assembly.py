"""Which inline assembly is known to run to its end. Any other may trap, reset, jump or wait for ever."""

import re

# Longer text is not looked at.
MAX_CHARACTERS = 4096

# Barriers, hints, sleeps that an interrupt ends, the interrupt mask, and AVR's port bits.
_WAITS = """
    nop wfi wfe sev yield dsb dmb isb clrex cpsid cpsie cli sei sti sleep wdr sbi cbi pause wait
    mfence lfence sfence fence sync isync lwsync eieio memw dint eint di ei
"""
# These set registers and flags, and cannot trap unless an operand is in memory.
_COMPUTATIONS = """
    mov movw movt mvn mrs vmrs add adc adiw sub sbc subi sbci sbiw inc dec neg not com and andi or orr ori
    eor xor bic lsl lsr asr ror rol shl shr sar mul cmp tst clr ldi li mv addi swap rev rev16 revsh rbit clz
    bswap ssat usat in lpm rdtsc cpuid csrr rdcycle
"""
_MNEMONIC = re.compile(f"({'|'.join(f'{_WAITS} {_COMPUTATIONS}'.split())})[bwlqs]?(\\.[inw])?")
# Writes to a special register that only mask interrupts, on Arm, AVR and RISC-V.
_MASKING = re.compile(
    r"msr (primask|basepri|basepri_max|faultmask|daifset|daifclr) ?,.*|out (__sreg__|0x3f|63) ?,.*"
    r"|csrr?[csw]i? (\S+ ?, ?)?mstatus ?,.*|rep ?(nop)?"
)
# A register that is counted down to 0, as in avr-libc's delays.
_DELAY = re.compile(r"(\d+): ?;?(?:nop;)*(?:dec \S+|(?:sbiw|subs) (\S+?) ?,(?: ?\2 ?,)? ?#?1);br?ne \1b")
_COMMENT = re.compile(r"/\*.*?\*/|(?://|@ )[^\n]*", re.S)
_MEMORY_OR_CONTROL = re.compile(r"[\[(]|\b(pc|sp|lr|r1[345]|[er]sp|[cd]r\d|[cdefgs]s)\b")


def surely_goes_on(text: str) -> bool:
    if len(text) > MAX_CHARACTERS:
        return False
    lines = (" ".join(line.split()) for line in re.split(r"[\n;]", _COMMENT.sub(" ", text.lower())))
    statements = _DELAY.sub("nop", ";".join(filter(None, lines))).split(";")
    return all(map(_goes_on, filter(None, statements)))


def _goes_on(statement: str) -> bool:
    mnemonic, _, operands = statement.partition(" ")
    if _MASKING.fullmatch(statement):
        return True
    return bool(_MNEMONIC.fullmatch(mnemonic)) and not _MEMORY_OR_CONTROL.search(operands)
