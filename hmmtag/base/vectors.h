/* Vector arithmetic, which Cython cannot express: `lanes` holds LANES numbers.

   GCC and clang get vector types, and on x86 a second copy for AVX2, which is chosen at run time.
   Other compilers, and any build that defines HMMTAG_PORTABLE, get the same loops in plain C. */

#if defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
#define LANES 4
#else
typedef double lanes;
#define LANES 1
#endif

/* The same number in every lane. */
#define every_lane(number) ((lanes){0} + (double)(number))

/* The kernel that includes this file defines this function. */
static void infer_anywhere(void *trellis);

#if defined(__x86_64__) && defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
/* It is compiled a second time, with all that it calls. */
__attribute__((flatten, target("avx2,fma"))) static void infer_avx2(void *trellis) { infer_anywhere(trellis); }
#define infer_fastest (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? infer_avx2 : infer_anywhere)
#else
#define infer_fastest infer_anywhere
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

/* out = the sum over r < count of weights[r * stride] * rows[r], on top of its old value if it `adds`.
   It is made in strips of a constant number of vectors, so that the sums stay in registers. Even and odd rows are
   summed apart, so that their additions overlap. */
static inline void combine(
    lanes *out, int adds, const double *weights, long stride, const lanes *rows, long count, long width
) {
    long at = 0, r, i;
#define STRIPS_OF(vectors) \
    for (; width - at >= vectors; at += vectors) { \
        lanes even[vectors], odd[vectors]; \
        for (i = 0; i < vectors; i++) even[i] = odd[i] = every_lane(0); \
        for (r = count - 1; r > 0; r -= 2) \
            for (i = 0; i < vectors; i++) { \
                even[i] += weights[r * stride] * rows[r * width + at + i]; \
                odd[i] += weights[(r - 1) * stride] * rows[(r - 1) * width + at + i]; \
            } \
        if (r == 0) for (i = 0; i < vectors; i++) even[i] += weights[0] * rows[at + i]; \
        if (adds) for (i = 0; i < vectors; i++) odd[i] += out[at + i]; \
        for (i = 0; i < vectors; i++) out[at + i] = even[i] + odd[i]; \
    }
    STRIPS_OF(6) STRIPS_OF(5) STRIPS_OF(4) STRIPS_OF(3) STRIPS_OF(2) STRIPS_OF(1)
}
