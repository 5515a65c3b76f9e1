import highspy
import pytest
from numpy import inf

import problems
from pipeline import QP

MODEL = """\
\\ A small model
Maximize
 profit: 1.5 x - 3 y + 7 - [ 2 x ^ 2 + 2 x * y + 6 y ^ 2 ] / 2
Subject To
 cap: 2 <= 2 x <= 5
 need: 4 y >= 1
 sum: x + y = 2
Bounds
 x <= 4
 y free
End
"""
EXPECTED = QP(
    [1.5, -3], [[-2, -1], [-1, -6]], [[2, 0], [0, 4], [1, 1]], [2, 1, 2], [5, inf, 2], [0, -inf], [4, inf], 7
).replace(maximize=True)


def edited(old, new):
    assert MODEL.count(old) == 1
    return MODEL.replace(old, new)


FORMS = {
    "plain": MODEL,
    "Windows": MODEL.replace("\n", "\r\n").encode("utf-16"),
    "upper case": MODEL.upper(),
    "tabs": MODEL.replace(" ", "\t"),
    "compact": "max 1.5x-3y+7+[-x^2-x*y-3y^2]\nst 5>=2x>=2\n4y>1\nx+y=2\nbound\n4>=x\n-inf<=y<=+INF\nend",
    "a term a line": MODEL.replace(" + ", "\n+").replace(" - ", "\n-").replace(">= ", ">=\n").replace(": ", ":\n"),
    "rows on one line": edited("\n need", " need"),
    "repeated terms": edited("x + y =", "3 x + y - 2 x ="),
    "constant on the left": edited("x + y = 2", "x + 1 + y = 3"),
    "two signs": edited("- 3 y", "+ - 3 y"),
    "star": edited("4 y", "4 * y"),
    "D exponent": edited("1.5", "0.15D+01").replace("<= 4", "<= 4.0D+00"),
    "1e30": edited("y free", "-1e30 <= y <= 1e20"),
    "indexed names": MODEL.replace(" x", " x[1,a]").replace(" y", " y(2).b"),
    "keywords as names": MODEL.replace(" x", " st").replace(" y", " gen").replace("sum: ", ""),
    "names like exponents": MODEL.replace(" x", " e1").replace("4 y", "4y").replace("y", "D1"),
    "empty sections": edited("End", "bin\ngen\nsemi\nend"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_is_the_same_problem(form, read, assert_same):
    assert_same(read(FORMS[form], "model.lp"), EXPECTED)


def test_relaxation(read):
    qp = read(edited("End", "Generals\n x\nBinaries y z\nEnd"), "model.lp", relax=True)
    assert (qp.lower.tolist(), qp.upper.tolist()) == ([0, 0, 0], [4, 1, 1])


def test_empty_objective_and_row(read):
    qp = read("min\n obj:\nst\n a: >= -1\n b: x <= 2\nbounds\n x <= -3\nend", "model.lp")
    assert (qp.c.tolist(), qp.A.toarray().tolist(), qp.lower[0], qp.upper[0]) == ([0], [[0], [1]], 0, -3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Maximize", "Best", "line 2: expected Minimize or Maximize"),
        ("1.5", "1,5", "line 3: expected +, -"),
        ("1.5", "1.5.2", "line 3: expected +, -"),
        ("1.5", "1e999", "line 3: the coefficient"),
        ("1.5", "nan", "line 3: 'nan' is neither"),
        ("1.5 x", "−x", "line 3: expected"),
        ("x ^ 2", "x ^ 3", "line 3: expected ]"),
        ("] / 2", "] / 2.5", "line 3: expected"),
        ("2 <= 2 x", "2 >= 2 x", "line 5: the two comparisons"),
        ("4 y >= 1", "4 y >= 1 - x <= 3", "line 6: expected the end of the line"),
        ("4 y >= 1", "4 y >= x", "line 6: expected"),
        ("4 y >= 1", "4 y >= 1,5", "line 6: expected"),
        ("4 y >= 1", "4 y + >= 1", "line 6: expected a term"),
        ("4 y", "[ y ^ 2 ]", "line 6: quadratic constraints"),
        ("x + y =", "x y =", "line 7: expected +, -"),
        ("x + y =", "x * y =", "line 7: expected +, -"),
        ("x <= 4", "x <= 4D1", "line 9: expected"),
        ("y free", "x <= 3", "line 10: 'x' has two upper bounds"),
        ("End", "General\n y\nEnd", "line 12: 'y' is an integer"),
        ("End", "SOS\n s: S1:: x:1\nEnd", "line 12: SOS is not supported"),
        ("Bounds", "End\nBounds", "line 8: the model goes on after End"),
    ],
)
def test_faults_name_their_line(old, new, message, refusal):
    assert message in refusal(edited(old, new), "model.lp")


def test_every_truncation_is_refused(refusal):
    for length in range(MODEL.index("profit"), len(MODEL) - 1):
        assert "truncated" in refusal(MODEL[:length], "model.lp")


@pytest.mark.parametrize("name", ["afiro", "capri", "e226"])
def test_reads_what_highs_writes(name, data, tmp_path, highs_read, assert_same):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(data / "netlib" / f"{name}.mps.gz"))
    highs.writeModel(str(tmp_path / "model.lp"))
    assert_same(problems.read(tmp_path / "model.lp"), highs_read(tmp_path / "model.lp"))
