"""Numbers for reading, and users' text made harmless for each format."""

import math
import re

from pipeline.cli.terminal import printable

LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # A bracket or a star that opens a row would be read as an argument of the \\ before it.
    **{character: "{" + character + "}" for character in "[]*"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}"},
    **{"β": r"$\beta$", "δ": r"$\delta$", "ε": r"$\varepsilon$", "μ": r"$\mu$", "×": r"$\times$", "√": r"$\surd$"},
}


def legible(text: str) -> str:
    """Without control characters, and with the bytes of a file name that is not UTF-8 spelled out."""
    return re.sub("[\ufffe\uffff]", " ", printable(text.encode(errors="backslashreplace").decode()))


def latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(LATEX)))


def markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", text)


def rounded(value: float) -> str:
    """Three significant digits, but every digit before the point."""
    if not value or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(float(f'{value:.3g}')))), 0)}f}"


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
