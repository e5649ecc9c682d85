#include_next <avr/pgmspace.h>

/* Program memory is read as any other. With `volatile`, a fixed address gives an input and no fault. */
#ifdef pgm_read_byte_near
#undef pgm_read_byte_near
#undef pgm_read_word_near
#undef pgm_read_dword_near
#undef pgm_read_float_near
#undef pgm_read_ptr_near
#define __AMC_READ(type, address) ((type)*(type const volatile *)(address))
#define pgm_read_byte_near(address) __AMC_READ(uint8_t, address)
#define pgm_read_word_near(address) __AMC_READ(uint16_t, address)
#define pgm_read_dword_near(address) __AMC_READ(uint32_t, address)
#define pgm_read_float_near(address) __AMC_READ(float, address)
#define pgm_read_ptr_near(address) __AMC_READ(void *, address)

#include <string.h>
#define memcmp_P memcmp
#define memcpy_P memcpy
#define strcat_P strcat
#define strcmp_P strcmp
#define strcpy_P strcpy
#define strlen_P strlen
#define strncmp_P strncmp
#define strncpy_P strncpy
#endif
