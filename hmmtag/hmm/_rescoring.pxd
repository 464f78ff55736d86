from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from hmmtag.base._constants cimport WINDOW_REACH


cdef enum:
    # The word, its neighbours on both sides, and the sentence.
    PLACES = 2 * WINDOW_REACH + 2
    OWN_PLACE = WINDOW_REACH
    MOST_TEMPLATES = 128
    MOST_ATTRIBUTES = 32

cdef class Features:
    cdef const uint32_t[:, ::1] attributes
    cdef const int32_t[:, ::1] windows
    cdef const int32_t[:, ::1] parts  # [template, part]: where its attribute is, with the window's rows end to end
    cdef int64_t count
    cdef uint64_t slot_count

    cdef void find_slots(self, int64_t token, uint32_t* slots) noexcept nogil
