/* Vector arithmetic, which Cython cannot express: `lanes` holds LANES numbers. Every width is a multiple of four.

   GCC and clang get vector types, and on x86 a second copy for AVX2, which is chosen at run time.
   Other compilers, and any build that defines HMMTAG_PORTABLE, get the same loops in plain C. */

#include <stdint.h>

#if defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
#define LANES 4
#else
#define ALWAYS_INLINE static inline
typedef double lanes;
#define LANES 1
#endif

#if defined(__x86_64__) && defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
#define HAS_AVX2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define WITH_AVX2 __attribute__((target("avx2,fma")))
#else
#define HAS_AVX2() 0
#define WITH_AVX2
#endif

/* Counts that EM drives towards zero become denormal numbers, which slow an x86 processor a hundredfold. */
#if (defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))) && !defined(HMMTAG_PORTABLE)
#include <xmmintrin.h>
#define DENORMALS_ARE_ZERO 0x8040
static inline unsigned int flush_denormals(void) {
    unsigned int mode = _mm_getcsr();
    _mm_setcsr(mode | DENORMALS_ARE_ZERO);
    return mode;
}
static inline void restore_denormals(unsigned int mode) { _mm_setcsr(mode); }
#else
static inline unsigned int flush_denormals(void) { return 0; }
static inline void restore_denormals(unsigned int mode) { (void)mode; }
#endif

#define MOST_VECTORS 6

/* combine_rows for a strip of columns that is `vectors` wide. With that a constant, the sums stay in registers.
   Even and odd rows are summed apart, so that their additions overlap. */
ALWAYS_INLINE void combine_strip(
    double *out, const double *weights, int64_t stride, const double *rows, int64_t count, int64_t width, int vectors
) {
    lanes even[MOST_VECTORS] = {0};
    lanes odd[MOST_VECTORS] = {0};
    int64_t row = 0;
    for (; row + 1 < count; row += 2) {
        const lanes *first = (const lanes *)(rows + row * width);
        const lanes *second = (const lanes *)(rows + (row + 1) * width);
        for (int i = 0; i < vectors; i++) {
            even[i] += weights[row * stride] * first[i];
            odd[i] += weights[(row + 1) * stride] * second[i];
        }
    }
    if (row < count) {
        const lanes *last = (const lanes *)(rows + row * width);
        for (int i = 0; i < vectors; i++) even[i] += weights[row * stride] * last[i];
    }
    for (int i = 0; i < vectors; i++) ((lanes *)out)[i] = even[i] + odd[i];
}

/* out = the sum over r < count of weights[r * stride] * rows[r] */
ALWAYS_INLINE void combine_rows(
    double *out, const double *weights, int64_t stride, const double *rows, int64_t count, int64_t width
) {
    int64_t at = 0;
#define STRIPS_OF(vectors) \
    for (; width - at >= vectors * LANES; at += vectors * LANES) \
        combine_strip(out + at, weights, stride, rows + at, count, width, vectors)
    STRIPS_OF(MOST_VECTORS);
    STRIPS_OF(5);
    STRIPS_OF(4);
    STRIPS_OF(3);
    STRIPS_OF(2);
    STRIPS_OF(1);
#undef STRIPS_OF
}

typedef void (*row_combiner)(double *, const double *, int64_t, const double *, int64_t, int64_t);

static void combine_rows_anywhere(
    double *out, const double *weights, int64_t stride, const double *rows, int64_t count, int64_t width
) {
    combine_rows(out, weights, stride, rows, count, width);
}

WITH_AVX2 static void combine_rows_avx2(
    double *out, const double *weights, int64_t stride, const double *rows, int64_t count, int64_t width
) {
    combine_rows(out, weights, stride, rows, count, width);
}

static inline row_combiner best_row_combiner(void) { return HAS_AVX2() ? combine_rows_avx2 : combine_rows_anywhere; }
