/* The parts of an STM32F103 that the pump controller uses. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

typedef struct { volatile uint32_t SR, DR, BRR, CR1; } USART_TypeDef;
typedef struct { volatile uint32_t SR, CR1, CR2, reserved[16], DR; } ADC_TypeDef;
typedef struct { volatile uint32_t CR1, CR2, SMCR, DIER, SR, reserved[5], PSC, ARR, RCR, CCR1; } TIM_TypeDef;

#define USART1 ((USART_TypeDef *)0x40013800)
#define ADC1 ((ADC_TypeDef *)0x40012400)
#define TIM2 ((TIM_TypeDef *)0x40000000)
#define TIM3 ((TIM_TypeDef *)0x40000400)
#define NVIC_ISER ((volatile uint32_t *)0xE000E100)
#define SCB_AIRCR (*(volatile uint32_t *)0xE000ED0C)

#define CLOCK_HZ 8000000u
enum { TIM2_IRQn = 28, USART1_IRQn = 37 };

static inline void irq_enable(int number) { NVIC_ISER[number / 32] = 1u << number % 32; }

static inline void wait_for_interrupt(void) { __asm volatile("wfi"); }

static inline uint32_t irq_save(void) {
  uint32_t primask;
  __asm volatile("mrs %0, primask\n\tcpsid i" : "=r"(primask) : : "memory");
  return primask;
}

static inline void irq_restore(uint32_t primask) {
  __asm volatile("msr primask, %0" : : "r"(primask) : "memory");
}

#endif
