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


def test_the_finding_names_each_miss_and_each_failure(instances):
    found = instances((100, 60), (100, 10), (100, "stalled"))
    finding = Claim("", "", "rule", "inner saved %", at_least=50).verdict(found).finding
    assert "40.0 to 90.0 on 2 instances" in finding and "missed on p0." in finding and "failed on p2." in finding
    assert Claim("", "", "rule", "inner saved %", at_least=50, rows=["p1"]).verdict(found).outcome == HELD
    assert "83.3" in Claim("", "", "rule", "inner saved %", against_row="p0", rows=["p1"]).verdict(found).finding
    assert "90.0 on p1" in Claim("", "", "rule", "inner saved %", unless_above={"inner": 20}).verdict(found).finding
    assert "1 of 3 instances (33 %): p2" in Claim("", "", "rule", "failed %", "mean", at_most=0).verdict(found).finding
