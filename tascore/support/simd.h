/* Which vector instructions can be compiled, and which this processor runs. */
#ifndef TASCORE_SIMD_H
#define TASCORE_SIMD_H

#include <stddef.h>
#include <stdint.h>

enum { ISA_PORTABLE, ISA_NEON, ISA_AVX2, ISA_AVX512 };

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define TASCORE_X86 1
#include <immintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define TASCORE_NEON 1
#include <arm_neon.h>
#endif

#if defined(__GNUC__) || defined(__clang__)
#define TARGET_AVX2 __attribute__((target("avx2,popcnt")))
#define TARGET_AVX512 __attribute__((target("avx2,popcnt,avx512f,avx512bw,avx512vl")))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define RESTRICT __restrict__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define TARGET_AVX2
#define TARGET_AVX512
#define ALWAYS_INLINE __forceinline
#define RESTRICT __restrict
#define PREFETCH(address) ((void)(address))
#endif

/* gcc would unroll a short loop before it thought of making one vector instruction of it. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

/* Call name_avx2, name_neon or name_portable. */
#if defined(TASCORE_X86)
#define DISPATCH(isa, name, arguments) ((isa) >= ISA_AVX2 ? name##_avx2 arguments : name##_portable arguments)
#elif defined(TASCORE_NEON)
#define DISPATCH(isa, name, arguments) ((isa) == ISA_NEON ? name##_neon arguments : name##_portable arguments)
#else
#define DISPATCH(isa, name, arguments) (name##_portable arguments)
#endif

/* Call name_avx512 too, for the kernels where it pays. */
#if defined(TASCORE_X86)
#define DISPATCH_WIDE(isa, name, arguments) ((isa) == ISA_AVX512 ? name##_avx512 arguments : DISPATCH(isa, name, arguments))
#else
#define DISPATCH_WIDE DISPATCH
#endif

static inline void prefetch_bytes(const void *start, ptrdiff_t n_bytes) {
    for (ptrdiff_t at = 0; at < n_bytes; at += 64) PREFETCH((const char *)start + at);
}

static inline int trailing_zeros(uint64_t bits) {
#if defined(__GNUC__) || defined(__clang__)
    return bits ? __builtin_ctzll(bits) : 64;
#else
    int count = 0;
    while (count < 64 && !(bits >> count & 1)) count++;
    return count;
#endif
}

#if defined(TASCORE_X86)
TARGET_AVX2 static inline int32_t sum_lanes_avx2(__m256i lanes) {
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
    half = _mm_add_epi32(half, _mm_shuffle_epi32(half, 0x4e));
    return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 0xb1)));
}
#define LOAD256(address) _mm256_loadu_si256((const __m256i *)(address))
#define LOAD128(address) _mm_loadu_si128((const __m128i *)(address))
#endif

#if defined(TASCORE_X86) && defined(_MSC_VER)
#include <intrin.h>
static inline int best_isa(void) {
    int registers[4];
    __cpuid(registers, 1);
    if (!(registers[2] >> 27 & 1)) return ISA_PORTABLE;
    /* The operating system must also save the wide registers. */
    unsigned long long saved = _xgetbv(0);
    __cpuidex(registers, 7, 0);
    if ((saved & 0x06) != 0x06 || !(registers[1] >> 5 & 1)) return ISA_PORTABLE;
    const unsigned f_bw_vl = 0xc0010000;
    return (saved & 0xe6) == 0xe6 && (registers[1] & f_bw_vl) == f_bw_vl ? ISA_AVX512 : ISA_AVX2;
}
#elif defined(TASCORE_X86)
static inline int best_isa(void) {
    if (!__builtin_cpu_supports("avx2")) return ISA_PORTABLE;
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") ? ISA_AVX512 : ISA_AVX2;
}
#elif defined(TASCORE_NEON)
static inline int best_isa(void) { return ISA_NEON; }
#else
static inline int best_isa(void) { return ISA_PORTABLE; }
#endif

#endif
