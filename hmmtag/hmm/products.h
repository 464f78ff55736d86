/* The sums of products of some words' inputs with a block of weights [pair of inputs, output, 2].
   No compiler finds the instruction that multiplies and adds such pairs, which doubles the speed. */

enum { WORDS = 4, OUTPUTS = 16 };

static void products_anywhere(const int16_t **words, const int16_t *weights, int64_t length, int32_t *out, int64_t stride) {
    for (int i = 0; i < WORDS; i++) {
        int32_t sums[OUTPUTS] = {0};
        for (int64_t k = 0; k < length; k += 2)
            for (int j = 0; j < OUTPUTS; j++)
                sums[j] += words[i][k] * weights[k * OUTPUTS + 2 * j] + words[i][k + 1] * weights[k * OUTPUTS + 2 * j + 1];
        memcpy(out + i * stride, sums, sizeof(sums));
    }
}

#if defined(__x86_64__) && defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
#include <immintrin.h>
__attribute__((target("avx2")))
static void products_avx2(const int16_t **words, const int16_t *weights, int64_t length, int32_t *out, int64_t stride) {
    __v8si sums[2 * WORDS] = {{0}};
    for (int64_t k = 0; k < length; k += 2)
        for (int i = 0; i < 2 * WORDS; i++) {
            int32_t pair;
            memcpy(&pair, words[i / 2] + k, sizeof(pair));
            __m256i half = _mm256_loadu_si256((const __m256i *)weights + k + i % 2);
            sums[i] += (__v8si)_mm256_madd_epi16(_mm256_set1_epi32(pair), half);
        }
    for (int i = 0; i < 2 * WORDS; i++)
        _mm256_storeu_si256((__m256i *)(out + i / 2 * stride) + i % 2, (__m256i)sums[i]);
}
#define products (__builtin_cpu_supports("avx2") ? products_avx2 : products_anywhere)
#else
#define products products_anywhere
#endif
