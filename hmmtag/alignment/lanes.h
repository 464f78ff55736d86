/* Lets _hmm.pxd work on several sentence pairs at once, one in each lane of a vector. */

#include "base/vectors.h"

/* The same number in every lane. */
#define every_lane(number) ((lanes){0} + (double)(number))

/* _sentence_pairs.pyx defines this function. Here it is compiled a second time, with all that it calls, for AVX2. */
static void infer_anywhere(void *trellis);
#ifdef __GNUC__
__attribute__((flatten))
#endif
WITH_AVX2 static void infer_avx2(void *trellis) { infer_anywhere(trellis); }
static inline void infer_fastest(void *trellis) { (HAS_AVX2() ? infer_avx2 : infer_anywhere)(trellis); }
