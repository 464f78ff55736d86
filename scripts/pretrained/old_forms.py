"""The old forms of pronouns and auxiliaries, which the treebank lacks, so that the teacher could only guess at them."""

from scripts.pretrained.sources import FEATS, FORM, LEMMA, UPOS, XPOS, Rows

_THOU = "Number=Sing|Person=2"
# Each has this XPOS, features and lemma wherever it stands.
PRONOUNS = {
    "thou": ("PRP", f"Case=Nom|{_THOU}|PronType=Prs", "thou"),
    "thee": ("PRP", f"Case=Acc|{_THOU}|PronType=Prs", "thou"),
    "thy": ("PRP$", f"Case=Gen|{_THOU}|Poss=Yes|PronType=Prs", "thy"),
    "thine": ("PRP$", f"Case=Gen|{_THOU}|Poss=Yes|PronType=Prs", "thy"),
    "thyself": ("PRP", f"Case=Acc|{_THOU}|PronType=Prs|Reflex=Yes", "thyself"),
    "'t": ("PRP", "Case=Nom|Gender=Neut|Number=Sing|Person=3|PronType=Prs", "it"),
    "ye": ("PRP", "Case=Nom|Number=Plur|Person=2|PronType=Prs", "ye"),
}

_MODAL = "MD", "VerbForm=Fin"
_SECOND_PERSON = "VBP", f"Mood=Ind|{_THOU}|Tense=Pres|VerbForm=Fin"
_THIRD_PERSON = "VBZ", "Mood=Ind|Number=Sing|Person=3|Tense=Pres|VerbForm=Fin"
_PAST = "VBD", f"Mood=Ind|{_THOU}|Tense=Past|VerbForm=Fin"
# Each has these where the teacher takes it for a verb or an auxiliary.
VERBS = {
    "art": (*_SECOND_PERSON, "be"),
    "wast": (*_PAST, "be"),
    "wert": (*_PAST, "be"),
    "hast": (*_SECOND_PERSON, "have"),
    "hath": (*_THIRD_PERSON, "have"),
    "hadst": (*_PAST, "have"),
    "dost": (*_SECOND_PERSON, "do"),
    "doth": (*_THIRD_PERSON, "do"),
    "didst": (*_PAST, "do"),
    "saith": (*_THIRD_PERSON, "say"),
    "spake": ("VBD", "Mood=Ind|Number=Sing|Person=3|Tense=Past|VerbForm=Fin", "speak"),
    "sha": (*_MODAL, "shall"),
    "shalt": (*_MODAL, "shall"),
    "shouldst": (*_MODAL, "should"),
    "wilt": (*_MODAL, "will"),
    "wouldst": (*_MODAL, "would"),
    "canst": (*_MODAL, "can"),
    "couldst": (*_MODAL, "could"),
    "mayst": (*_MODAL, "may"),
    "mayest": (*_MODAL, "may"),
}


def mend_old_forms(sentences: list[Rows]) -> None:
    for row in (row for sentence in sentences for row in sentence):
        word = row[FORM].lower().replace("’", "'")
        if word in PRONOUNS:
            row[UPOS] = "PRON"
            row[XPOS], row[FEATS], row[LEMMA] = PRONOUNS[word]
        elif (word in VERBS and row[UPOS] == "AUX") or (
            word in VERBS and row[UPOS] == "VERB" and VERBS[word][0] != "MD"
        ):
            row[XPOS], row[FEATS], row[LEMMA] = VERBS[word]
