/* Two instructions that C has no word for. HMMTAG_PORTABLE chooses the plain C that other compilers get. */

#include <stdint.h>

#if defined(__GNUC__) && !defined(HMMTAG_PORTABLE)
/* Without the empty `asm`, GCC takes a function that only prefetches for one that does nothing, and drops its calls. */
static inline void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}
#define lowest_bit(bits) __builtin_ctzll(bits)
#else
#define prefetch(address) ((void)0)
/* The place of the lowest bit that is set, by bisection. Some bit must be set. */
static inline int lowest_bit(uint64_t bits) {
    int place = 0;
    for (int width = 32; width > 0; width /= 2) {
        if ((bits & (((uint64_t)1 << width) - 1)) == 0) {
            bits >>= width;
            place += width;
        }
    }
    return place;
}
#endif
