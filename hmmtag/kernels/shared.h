/* Asking for memory ahead of time, and sharing a growing table between threads. */

#include <stdint.h>

#ifdef __GNUC__
#define prefetch(address) __builtin_prefetch(address)
#define read_published(cell) __atomic_load_n(cell, __ATOMIC_ACQUIRE)
#define publish(cell, value) __atomic_store_n(cell, value, __ATOMIC_RELEASE)
#define claim(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED)
#else
#include <intrin.h>
#define prefetch(address) ((void)0)
#define read_published(cell) (*(volatile int32_t *)(cell))
#define publish(cell, value) _InterlockedExchange((volatile long *)(cell), value)
#define claim(counter, amount) _InterlockedExchangeAdd64(counter, amount)
#endif
