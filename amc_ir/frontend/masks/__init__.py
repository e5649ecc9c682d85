"""The interrupt mask of a whole program. The reader has lowered the assembly and the functions that set it.

drafts    what is added to the drafts, or taken out where nothing depends on the mask
hardware  how the processor enters each handler
sreg      the AVR's status register, as a byte of memory
unclosed  the functions with no body that may be what ends a critical section
"""
