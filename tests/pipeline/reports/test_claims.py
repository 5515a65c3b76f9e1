import pytest

from pipeline.reports.claims import HELD, NOT_HELD, NOT_TESTED, Claim
from pipeline.reports.comparison import Cell


@pytest.fixture
def instances(job):
    """From the inner iterations of a baseline and a rule on each instance; a string is a status, and None no run."""

    def cell(inner):
        failed = isinstance(inner, str)
        return Cell([job("", status=inner) if failed else job("", inner_iterations=inner)] if inner else [])

    return lambda *pairs: [(f"p{k}", {"base": cell(base), "rule": cell(own)}) for k, (base, own) in enumerate(pairs)]


@pytest.mark.parametrize(
    ("pairs", "each", "mean"),
    [
        ([(100, 50), (100, 10)], HELD, HELD),
        ([(100, 60), (100, 10)], NOT_HELD, HELD),
        ([(100, 60), (100, 45)], NOT_HELD, NOT_HELD),
        ([(100, 50), (100, "stalled")], NOT_HELD, HELD),
        ([(100, "stalled")], NOT_HELD, NOT_HELD),
        ([(100, 50), ("max_iter", 99), (100, None)], HELD, HELD),
        ([("max_iter", 10)], NOT_TESTED, NOT_TESTED),
        ([], NOT_TESTED, NOT_TESTED),
    ],
)
def test_a_saving_of_a_half(instances, pairs, each, mean):
    claims = [Claim("", "", "rule", "inner saved %", of, at_least=50) for of in ("each", "mean")]
    assert [claim.verdict(instances(*pairs)).outcome for claim in claims] == [each, mean]


def test_the_figure_has_the_range_and_each_failure(instances):
    found = instances((100, 60), (100, 10), (100, "stalled"))

    def evidence(measure="inner saved %", **options):
        return Claim("", "", "rule", measure, **options).evidence(found)

    assert evidence(at_least=50).figure == "40.0 to 90.0 on 2 instances, and failed on p2"
    assert evidence(at_least=50, rows=["p1"]).outcome == HELD
    assert evidence(against_row="p0", rows=["p1"]).figure == "83.3 on p1"
    assert evidence(unless_above={"inner": 20}).values == {"p1": 90}
    assert evidence("failed %", of="mean", at_most=0).figure == "failed on 1 of 3: p2"


@pytest.mark.parametrize(
    ("other", "outcome"),
    [
        ([(100, 10), (100, 10)], "depends on the bounds"),
        ([(100, 10), (100, 99)], NOT_HELD),
        ([(100, 10)], NOT_HELD),  # on the first instance alone, it holds with our guess too
        ([("stalled", 10)], NOT_HELD),
    ],
)
def test_a_claim_depends_on_a_guess_that_reverses_it_on_the_same_instances(instances, other, outcome):
    claim = Claim("", "", "rule", "inner saved %", at_least=50)
    assert claim.verdict(instances((100, 10), (100, 90)), {"the bounds: wide": instances(*other)}).outcome == outcome
