"""The languages that `download` knows by their codes, and the folder that holds what it fetches and trains."""

import os

# The Universal Dependencies treebank that each ISO 639-1 code stands for.
TREEBANKS = {
    "ar": "Arabic-PADT",
    "bg": "Bulgarian-BTB",
    "ca": "Catalan-AnCora",
    "cs": "Czech-CAC",
    "da": "Danish-DDT",
    "de": "German-GSD",
    "en": "English-EWT",
    "es": "Spanish-AnCora",
    "et": "Estonian-EDT",
    "eu": "Basque-BDT",
    "fa": "Persian-Seraji",
    "fi": "Finnish-TDT",
    "fr": "French-GSD",
    "ga": "Irish-IDT",
    "he": "Hebrew-HTB",
    "hi": "Hindi-HDTB",
    "hr": "Croatian-SET",
    "hu": "Hungarian-Szeged",
    "hy": "Armenian-ArmTDP",
    "id": "Indonesian-GSD",
    "it": "Italian-ISDT",
    "ja": "Japanese-GSD",
    "ko": "Korean-GSD",
    "la": "Latin-ITTB",
    "lt": "Lithuanian-ALKSNIS",
    "lv": "Latvian-LVTB",
    "nb": "Norwegian-Bokmaal",
    "nl": "Dutch-Alpino",
    "no": "Norwegian-Bokmaal",
    "pl": "Polish-PDB",
    "pt": "Portuguese-Bosque",
    "ro": "Romanian-RRT",
    "ru": "Russian-SynTagRus",
    "sr": "Serbian-SET",
    "sv": "Swedish-Talbanken",
    "ta": "Tamil-TTB",
    "th": "Thai-TUD",
    "tr": "Turkish-IMST",
    "uk": "Ukrainian-IU",
    "vi": "Vietnamese-VTB",
    "zh": "Chinese-GSDSimp",
    "zh-hant": "Chinese-GSD",
}


def home_folder() -> str:
    """`$HMMTAG_HOME`, or else a folder where the platform keeps a user's data."""
    from platformdirs import user_data_dir

    return os.path.expanduser(os.environ.get("HMMTAG_HOME") or user_data_dir("hmmtag", appauthor=False))


def language_model_path(code: str) -> str:
    """Where a language's model is or would be kept."""
    return os.path.join(home_folder(), "models", f"{code}.hmm")
