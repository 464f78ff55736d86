"""Python's lists of words into one buffer, and columns back into lists of strings and of `Word`s.

This is the one kernel that sees Python's objects. It holds the GIL, so it sets the limit on a `Tagger`'s speed.
"""

import numpy as np

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.list cimport PyList_GET_ITEM, PyList_New, PyList_SET_ITEM
from cpython.object cimport PyObject, PyObject_GenericSetAttr
from cpython.ref cimport Py_INCREF
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from hmmtag.base._machine cimport little_endian, prefetch
from hmmtag.text._strings cimport write_character

from hmmtag.base.errors import iterate, wrong_type

cdef extern from "Python.h":
    ctypedef struct TupleType "PyTypeObject":
        object (*tp_new)(TupleType* subtype, object arguments, PyObject* keywords)
    TupleType PyTuple_Type
    void PyObject_GC_UnTrack(void* value)
    bint PyUnicode_Check(PyObject* value)
    bint PyUnicode_IS_COMPACT_ASCII(PyObject* text)
    int PyUnicode_KIND(PyObject* text)
    void* PyUnicode_DATA(PyObject* text)
    Py_ssize_t PyUnicode_GET_LENGTH(PyObject* text)
    uint32_t PyUnicode_READ(int kind, void* data, Py_ssize_t position)

cdef enum:
    NEWLINE = 10
    # The words of the sentence so many ahead are fetched into the cache while this one is copied.
    AHEAD = 2


def join_words(sentences):
    cdef list rows = [as_list_or_tuple(sentence) for sentence in sentences]
    cdef int64_t row_count = len(rows), word_count = 0, size = 0, row, i
    sentence_lengths = np.empty(row_count, np.int64)
    cdef int64_t[::1] lengths = sentence_lengths
    for row in range(row_count):
        lengths[row] = PySequence_Fast_GET_SIZE(<object>PyList_GET_ITEM(rows, row))
        word_count += lengths[row]

    word_starts, word_ends = np.empty(word_count, np.int64), np.empty(word_count, np.int64)
    cdef int64_t[::1] starts = word_starts, ends = word_ends
    cdef bytearray buffer = bytearray()
    cdef uint8_t* out = NULL
    cdef PyObject** words
    cdef PyObject* word
    cdef int64_t needed, room = 0, count = 0
    for row in range(row_count):
        if row + AHEAD < row_count:
            fetch_words(<object>PyList_GET_ITEM(rows, row + AHEAD))
        if PySequence_Fast_GET_SIZE(<object>PyList_GET_ITEM(rows, row)) != lengths[row]:
            raise RuntimeError("a sentence changed while it was being read")
        words = PySequence_Fast_ITEMS(<object>PyList_GET_ITEM(rows, row))
        for i in range(lengths[row]):
            word = words[i]
            if not PyUnicode_Check(word):
                raise wrong_type("a word or a tag is a string", <object>word)
            # A character takes at most four bytes, and `copy_letters` needs some to spare.
            needed = size + 4 * PyUnicode_GET_LENGTH(word) + 8
            if needed > room:
                room = max(2 * needed, 8 * word_count)
                PyByteArray_Resize(buffer, room)
                out = <uint8_t*>PyByteArray_AS_STRING(buffer)
            starts[count] = size
            size += write_utf8(out + size, word)
            ends[count] = size
            out[size] = NEWLINE
            size += 1
            count += 1
    return PyByteArray_AS_STRING(buffer)[:size], word_starts, word_ends, sentence_lengths


cdef inline as_list_or_tuple(sentence):
    if type(sentence) is list or type(sentence) is tuple:
        return sentence
    if isinstance(sentence, str):
        raise wrong_type("a sentence is a list of words, such as hmmtag.tokenize makes of a text", sentence)
    return list(iterate(sentence, "a sentence is a list of words"))


cdef inline void fetch_words(sentence) noexcept:
    cdef PyObject** words = PySequence_Fast_ITEMS(sentence)
    cdef int64_t i
    for i in range(PySequence_Fast_GET_SIZE(sentence)):
        prefetch(words[i])
        prefetch(<char*>words[i] + 56)  # its letters may begin in the next line of the cache


cdef inline int64_t write_utf8(uint8_t* out, PyObject* word) noexcept:
    # Returns the number of bytes.
    cdef int64_t length = PyUnicode_GET_LENGTH(word), size = 0, i
    cdef void* letters = PyUnicode_DATA(word)
    if PyUnicode_IS_COMPACT_ASCII(word) and length:
        copy_letters(out, <const uint8_t*>letters, length)
        return length
    for i in range(length):
        size += write_character(out + size, PyUnicode_READ(PyUnicode_KIND(word), letters, i))
    return size


cdef inline void copy_letters(uint8_t* out, const uint8_t* letters, int64_t length) noexcept:
    # Eight at a time, so that most words need no loop, whose end would be mispredicted. It may write 7 bytes too many.
    while length > 8:
        memcpy(out, letters, 8)
        out += 8
        letters += 8
        length -= 8
    # What lies after the letters is not safe to read. What lies before them is: it is the string's own header.
    cdef uint64_t last = little_endian(letters + length - 8) >> (64 - 8 * length)
    cdef int i
    for i in range(8):
        out[i] = <uint8_t>(last >> (8 * i))


def lists_of_names(list names, const int64_t[::1] numbers, const int64_t[::1] lengths):
    cdef list lists = []
    cdef int64_t row, i, token = 0
    for row in range(lengths.shape[0]):
        if not 0 <= lengths[row] <= numbers.shape[0] - token:
            raise ValueError("there are fewer numbers than the lists have room for")
        sentence = PyList_New(lengths[row])
        # The garbage collector would look through each list twice, which costs a third as much as tagging it.
        PyObject_GC_UnTrack(<PyObject*>sentence)
        for i in range(lengths[row]):
            with cython.boundscheck(True):
                name = names[numbers[token + i]]
            Py_INCREF(name)
            PyList_SET_ITEM(sentence, i, name)
        lists.append(sentence)
        token += lengths[row]
    return lists


def decode_spans(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends):
    cdef const char* letters = <const char*>&data[0]
    cdef list strings = []
    cdef int64_t i
    if starts.shape[0] != ends.shape[0]:
        raise ValueError("the columns differ in length")
    for i in range(starts.shape[0]):
        if not 0 <= starts[i] <= ends[i] <= data.shape[0]:
            raise ValueError("a span lies outside its text, or ends before it starts")
        strings.append(PyUnicode_DecodeUTF8(letters + starts[i], ends[i] - starts[i], "surrogatepass"))
    return strings


def make_words(type word_type, list columns, dict attributes):
    cdef list words = [], column
    cdef int64_t i
    for items in zip(*columns):
        word = PyTuple_Type.tp_new(<TupleType*><PyObject*>word_type, (items,), NULL)
        # It holds only strings and numbers, so the garbage collector need never look at it.
        PyObject_GC_UnTrack(<PyObject*>word)
        words.append(word)
    for name, column in attributes.items():
        for i in range(len(words)):
            PyObject_GenericSetAttr(words[i], name, column[i])
    return words
