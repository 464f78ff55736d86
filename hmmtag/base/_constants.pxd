# The numbers on which kernels and Python must agree. Python imports them from the compiled module.

cpdef enum:
    MOST_TAGS = 4000
    # The most tags that one guess may keep.
    MOST_GUESSED = 100

    # The guesser tries so many of the corpus's commonest endings, each of at most so many letters.
    ENDING_COUNT = 8
    LONGEST_ENDING = 4

    # A cluster lies in so many ever smaller groups. A word's fingerprint keeps so many bits for its rarity.
    CLUSTER_LEVELS = 5
    RARITY_BITS = 4

    # The window classifier sees so many words on each side, and their affixes of up to so many letters.
    WINDOW_REACH = 2
    LONGEST_AFFIX = 5
    # One of its features joins up to so many attributes.
    TEMPLATE_PARTS = 3
    # Its weights are added up for so many tags at once, as one vector, so their table needs that much padding.
    TAG_BLOCK = 16

    # Two of the bits that the form table notes of each word. The others are about letter case, in _forms.pyx.
    STRAIGHT_QUOTE = 16  # only for a model that has directed quotes
    NOT_EMITTED = 32  # the model has nothing for the word

    # The kinds of character. CASELESS includes combining marks.
    UPPER = 1
    LOWER = 2
    CASELESS = 3
    DIGIT = 4
    OTHER = 5
