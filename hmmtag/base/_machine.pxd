from libc.stdint cimport uint8_t, uint64_t

# Two instructions that C has no word for. HMMTAG_PORTABLE chooses the plain C that other compilers get.
cdef extern from * nogil:
    """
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
    """
    void prefetch(const void* address)
    # The place of the lowest bit that is set. One must be.
    int lowest_bit(uint64_t bits)


cdef inline uint64_t little_endian(const uint8_t* p) noexcept nogil:
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )
