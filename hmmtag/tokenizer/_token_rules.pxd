# What the rules say of the gap before a character. From CUT on, they cut there.
cpdef enum Verdict:
    INSIDE = 0  # a token
    FIXED = 1  # inside a token that no model cuts, such as a web address or 3.50
    CUT = 2
    CLITIC = 3  # between a word and its clitic
    CLOSING_QUOTE = 4  # before the second quote of a 'word'
