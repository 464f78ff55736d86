"""What the rules know of English, beyond what a corpus's vocabulary shows."""

from hmmtag.tokenizing.conventions import Conventions

# Words that the Penn Treebank and its heirs split, and clitics typed without their apostrophe.
SPLITS = (
    "can|not gon|na wan|na got|ta out|ta lem|me gim|me ai|nt ca|nt wo|nt do|nt did|nt does|nt is|nt are|nt was|nt "
    "were|nt has|nt have|nt had|nt could|nt would|nt should|nt i|m i|ve you|re you|ve you|ll they|re they|ve he|s "
    "she|s that|s there|s what|s t|is t|was t|were t|would"
).split()
UNITS = "am pm k m mm cm km kg lb lbs oz ft mb gb mph min mins hr hrs yr yrs bn day days year years x".split()
# After any other word in lower case, 'd is the ending of a verb, as in lov'd.
HOSTS_OF_D = (
    "i you he she it we they ye thou who that this there what where when why how which one someone anyone everyone "
    "somebody anybody everybody nobody"
).split()
# Abbreviations that stand before what they belong to, and so end no sentence. One with a capital needs it.
LEADING_ABBREVIATIONS = (
    "Mr. Mrs. Ms. Dr. Drs. Prof. Messrs. Mme. Mlle. Capt. Col. Gen. Lt. Lieut. Maj. Sgt. Cpl. Adm. Cmdr. Rev. Revd. "
    "Hon. Gov. Sen. Supt. Insp. Mt. Fig. Figs. Eq. Eqs. Vol. Vols. Chap. ch. viz. approx. cf. pp. vs. e.g. i.e."
).split()
OTHER_ABBREVIATIONS = "Esq. Bros. Dept. Univ. Ave. Blvd. ibid. vol. vols. eds. incl. esp. resp.".split()
# Its apostrophe is no quotation mark, as in 'tis and 'twas.
ELIDED_IT = "'t"
# These are abbreviations only before a number. Elsewhere each is a word at the end of its sentence.
ONLY_BEFORE_NUMBERS = "no. mob. eve.".split()


def is_english(conventions: Conventions) -> bool:
    return "n't" in conventions.clitics
