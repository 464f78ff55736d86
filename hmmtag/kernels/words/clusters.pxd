# Finding a word in a model.clusters.Clusters. Saved models hold the fingerprints.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from hmmtag.kernels.constants cimport CLUSTER_LEVELS, RARITY_BITS
from hmmtag.kernels.machine cimport prefetch
from hmmtag.kernels.words.spelling cimport IN_LOWER_CASE, IN_TITLE_CASE, Word, letter_case

cdef enum:
    CASE_BITS = 2
    # The level of the groups by which rare words share a key.
    KEY_LEVEL = 1
    BUCKET_SHIFT = 20
    BUCKETS = 1 << (32 - BUCKET_SHIFT)

cdef struct ClusterIndex:
    const uint32_t* fingerprints
    const uint16_t* numbers
    const int64_t* groups
    int64_t count
    # Where the fingerprints with each value of the highest bits begin.
    int32_t bucket_starts[BUCKETS + 1]

cdef struct WordClusters:
    # The cluster of the word as it was typed, or failing that in any letter case. Zero is none.
    int32_t own
    # The cluster of its lower case, or of its title case if it is in lower case already.
    int32_t other
    # A bit for each letter case in which it is listed.
    int32_t cases
    # From 1 to 9, how much commoner its title case is than its lower case. Zero unless both are listed.
    int32_t title_odds
    # How rare it is in its commonest letter case, in a few steps from 1. Zero if it is not listed.
    int32_t rarity


cdef inline int open_clusters(ClusterIndex* index, clusters) except -1:
    # Makes `index` a view of the clusters, which the caller must keep. They may be None.
    index.count = 0
    if clusters is None:
        return 0
    cdef const uint32_t[::1] fingerprints = clusters.fingerprints
    cdef const uint16_t[::1] numbers = clusters.numbers
    cdef const int64_t[:, ::1] groups = clusters.groups
    cdef int64_t bucket
    index.fingerprints, index.numbers, index.groups = &fingerprints[0], &numbers[0], &groups[0, 0]
    index.count = fingerprints.shape[0]
    index.bucket_starts[0] = 0
    for bucket in range(1, BUCKETS + 1):
        index.bucket_starts[bucket] = first_not_below(index, bucket << BUCKET_SHIFT, index.bucket_starts[bucket - 1])
    return 0


cdef inline uint32_t fingerprint(const Word* word, int64_t in_case) noexcept nogil:
    # With zeros in the place of its rarity.
    cdef uint32_t hash = word.stems[word.length] >> (32 + CASE_BITS + RARITY_BITS)
    return (hash << CASE_BITS | in_case) << RARITY_BITS


cdef inline int64_t likely_place(const ClusterIndex* index, uint32_t wanted) noexcept nogil:
    # Fingerprints are spread evenly, so interpolation within a bucket misses by only a few places.
    cdef const int32_t* start = index.bucket_starts + (wanted >> BUCKET_SHIFT)
    cdef int64_t within = wanted % (1 << BUCKET_SHIFT)
    return start[0] + (within * (start[1] - start[0]) >> BUCKET_SHIFT)


cdef inline void prefetch_clusters(const ClusterIndex* index, const Word* word) noexcept nogil:
    # Fetches the memory that `clusters_of` will read, on both sides of the likely place.
    cdef int64_t at
    if index.count:
        at = likely_place(index, fingerprint(word, IN_LOWER_CASE))
        prefetch(index.fingerprints + max(at - 8, 0))
        prefetch(index.fingerprints + at + 8)
        prefetch(index.numbers + max(at - 8, 0))
        prefetch(index.numbers + at + 8)


cdef inline int64_t first_not_below(const ClusterIndex* index, int64_t wanted, int64_t at) noexcept nogil:
    # Searches from `at`.
    while at and index.fingerprints[at - 1] >= wanted:
        at -= 1
    while at < index.count and index.fingerprints[at] < wanted:
        at += 1
    return at


cdef inline WordClusters clusters_of(const ClusterIndex* index, const Word* word) noexcept nogil:
    cdef WordClusters found = WordClusters(0, 0, 0, 0, 0)
    if not index.count:
        return found
    cdef int64_t own_case = letter_case(word), listed_case
    cdef int64_t other_case = IN_TITLE_CASE if own_case == IN_LOWER_CASE else IN_LOWER_CASE
    cdef int32_t rarities[1 << CASE_BITS]
    cdef int32_t least_rarity = 255
    cdef uint32_t lowest = fingerprint(word, IN_LOWER_CASE)
    cdef int64_t at = first_not_below(index, lowest, likely_place(index, lowest))
    while at < index.count and index.fingerprints[at] - lowest < 1 << (CASE_BITS + RARITY_BITS):
        listed_case = (index.fingerprints[at] - lowest) >> RARITY_BITS
        found.cases |= 1 << listed_case
        if listed_case == own_case or not found.own:
            found.own = index.numbers[at]
        if listed_case == other_case:
            found.other = index.numbers[at]
        rarities[listed_case] = index.fingerprints[at] % (1 << RARITY_BITS)
        least_rarity = min(least_rarity, rarities[listed_case])
        at += 1
    if found.cases:
        found.rarity = 1 + least_rarity // 2
    if found.cases >> IN_LOWER_CASE & found.cases >> IN_TITLE_CASE & 1:
        found.title_odds = 1 + min(max(rarities[IN_LOWER_CASE] - rarities[IN_TITLE_CASE] + 4, 0), 8)
    return found


cdef inline int64_t key_group(const ClusterIndex* index, WordClusters clusters) noexcept nogil:
    return index.groups[CLUSTER_LEVELS * clusters.own + KEY_LEVEL] if clusters.own else 0
