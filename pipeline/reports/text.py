"""Numbers for reading, and users' text made harmless for each format."""

import math
import re
import unicodedata

from pipeline.cli.terminal import printable

LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # A bracket or a star that opens a row would be read as an argument of the \\ before it.
    **{character: "{" + character + "}" for character in "[]*"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}"},
    **{"ε": r"$\varepsilon$", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "×": r"$\times$", "√": r"$\surd$", "−": "$-$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "ᵀ": "$^T$", "‖": r"$\|$"},
    **{character: character for character in "ßæÆøØłŁœŒ°±²³·–—‘’“”…€£"},
}
GREEK = "αβγδζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
"""The letters whose command is their name in Unicode."""
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def legible(text: str) -> str:
    """Without control characters, and with the bytes of a file name that is not UTF-8 spelled out."""
    return re.sub("[\ufffe\uffff]", " ", printable(text.encode(errors="backslashreplace").decode()))


def latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(map(_typeset, unicodedata.normalize("NFC", text))))


def _typeset(character: str) -> str:
    """pdfLaTeX stops at a character that it does not know, so such a one becomes its code point."""
    if character in LATEX or character.isascii():
        return LATEX.get(character, character)
    if character in GREEK:
        name = unicodedata.name(character).rpartition(" ")[2]
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and (accent := ACCENTS.get("".join(marks))):
        return f"\\{accent}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", text)


def rounded(value: float) -> str:
    """Three significant digits, but every digit before the point."""
    if not value or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(float(f'{value:.3g}')))), 0)}f}"


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
