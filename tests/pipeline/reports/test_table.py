import csv
import math

import pytest

from pipeline.reports.table import Column, Table
from pipeline.reports.text import latex, legible, markdown, rounded


def table(*rows):
    columns = [Column("name"), Column("a", "rounded", ("cost %",)), Column("b", ",.0f", ("cost %",))]
    return Table("t", "T", "", columns, [list(row) for row in rows])


def test_csv_has_every_digit_and_no_formula(tmp_path):
    table(("=1+1", -1 / 3, math.nan), ("@x,y", None, 12345)).write_csv(tmp_path / "t.csv")
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [
        ["name", "cost %: a", "cost %: b"],
        ["'=1+1", repr(-1 / 3), ""],
        ["'@x,y", "", "12345"],
    ]


def test_latex():
    assert table(("[a_b]\n", 0.12345, 12345), ("c", math.nan, "max_iter")).latex().splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{cost \%} \\",
        r"\cmidrule(lr){2-3}",
        r"name & a & b \\",
        r"\midrule",
        r"{[}a\_b{]}  & 0.123 & 12,345 \\",
        r"c &  & max\_iter \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_latex_has_minus_signs_the_best_in_bold_and_wraps_long_text():
    wide = table(("-" + 50 * "x", -1.5, 2))
    wide.marked = {(0, 2)}
    assert r"{p{0.3\linewidth}rr}" in wide.latex()
    assert "\n-" + 50 * "x" + r" & $-$1.50 & \textbf{2} \\" in wide.latex()


def test_latex_has_no_character_that_stops_pdflatex():
    assert latex("ρΩ≤ éc\u030c ß") == r"$\rho$$\Omega$$\le$ \'{e}\v{c} ß"
    assert latex("模ą") == "{[}U+6A21{]}{[}U+0105{]}"


def test_names_stay_text():
    assert (
        latex(r"\input{x} $1 & #2 ~^") == r"\textbackslash{}input\{x\} \$1 \& \#2 \textasciitilde{}\textasciicircum{}"
    )
    assert latex("a--b ε") == r"a-{}-b $\varepsilon$"
    assert markdown("_a_ max_iter|<b>*") == r"\_a\_ max_iter\|\<b\>\*"
    assert legible("caf\udce9\x00é") == r"caf\udce9 é"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (9.996, "10.0"), (123456.7, "123,457"), (2e-7, "2e-07"), (math.inf, "inf")],
)
def test_rounding(value, text):
    assert rounded(value) == text
