# What the rules say of the gap before a character.
cpdef enum Verdict:
    INSIDE = 0  # a token
    FIXED = 1  # inside a token that no model cuts, such as a web address or 3.50
    CUT = 2
    CLITIC = 3  # between a word and its clitic
    CLOSING_QUOTE = 4  # before the second quote of a 'word'
    WHOLE = 8  # inside a name such as v2.0 or IL-6, which only a treebank that often cuts such names may cut

cpdef enum:
    # The bits that only the verdicts have at which the rules cut.
    CUTTING = 6
