/* Two instructions that C has no word for. */

#ifdef __GNUC__
#define prefetch(address) __builtin_prefetch(address)
#define lowest_bit(bits) __builtin_ctzll(bits)
#else
#include <intrin.h>
#define prefetch(address) ((void)0)
static inline int lowest_bit(unsigned __int64 bits) {
    unsigned long place;
    _BitScanForward64(&place, bits);
    return (int)place;
}
#endif
