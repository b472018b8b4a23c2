// Wider vector instructions, chosen at run time. They change the speed, never the result.
#pragma once

#if defined(__GNUC__) && defined(__x86_64__)
template <class Work> __attribute__((target("avx2,bmi,bmi2"), flatten)) void with_avx2(Work work) { work(); }

template <class Work> void vectorized(Work work) {
    __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") ? with_avx2(work) : work();
}
#else
template <class Work> void vectorized(Work work) { work(); }
#endif
