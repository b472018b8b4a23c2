/* Stands in for CMSIS-Core, which CMSIS-DSP's sources lack, with the compiler's own intrinsics. */
#pragma once
#include <arm_acle.h>

#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __STATIC_INLINE static inline
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __ASM __asm
#define __CLZ __builtin_clz
#define __QADD __qadd
#define __QSUB __qsub
#define __SMLAD __smlad
#define __SMLALD __smlald
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SSAT __ssat
#define __PKHBT(low, high, shift)                                                         \
    __extension__({                                                                       \
        uint32_t packed;                                                                  \
        __asm("pkhbt %0, %1, %2, lsl %3" : "=r"(packed) : "r"(low), "r"(high), "I"(shift)); \
        packed;                                                                           \
    })
