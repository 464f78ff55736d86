# _constants.pxd gives the values and their meaning.
MOST_TAGS: int
MOST_GUESSED: int
ENDING_COUNT: int
LONGEST_ENDING: int
CLUSTER_LEVELS: int
RARITY_BITS: int
WINDOW_REACH: int
LONGEST_AFFIX: int
TEMPLATE_PARTS: int
TAG_BLOCK: int
STRAIGHT_QUOTE: int
NOT_EMITTED: int
UPPER: int
LOWER: int
CASELESS: int
DIGIT: int
OTHER: int
