"""How a study's claims fare when what its paper leaves open is guessed otherwise."""

from collections.abc import Sequence

from pipeline.reports.claims import HELD, Claim, Evidence, Verdict
from pipeline.reports.outcomes import FAILED
from pipeline.reports.plotting import COLOURS, Chart, panels, wrapped
from pipeline.reports.table import Column, Table, Value

NAME, OURS = "paper-sensitivity", "our guesses"
MOST_PANELS = 3


def sensitivity_table(verdicts: Sequence[Verdict]) -> Table:
    rows: list[list[Value]] = [
        [number, label, own.outcome, own.figure]
        for number, verdict in enumerate(verdicts, 1)
        if verdict.others
        for label, own in _by_guess(verdict).items()
    ]
    columns = [Column("claim", "d"), Column("with"), Column("outcome"), Column("measured")]
    return Table(NAME, "Each claim with each guess", "One guess is changed at a time.", columns, rows)


def sensitivity_chart(claims: Sequence[Claim], verdicts: Sequence[Verdict]) -> Chart | None:
    """A panel for each of the first claims that depend on a guess, and measure more than a failure."""
    pairs = zip(claims, verdicts, strict=True)
    shown = [(claim, verdict) for claim, verdict in pairs if verdict.overturning and claim.measure != FAILED]
    if not (shown := shown[:MOST_PANELS]):
        return None
    labels = list(dict.fromkeys(label for _, verdict in shown for label in _by_guess(verdict)))
    figure, [row] = panels(1, len(shown), {}, 1.3 + 0.25 * len(labels))
    for axes, (claim, verdict) in zip(row, shown, strict=True):
        for label, own in _by_guess(verdict).items():
            style = (
                {"color": COLOURS[0], "marker": "o"} if own.outcome == HELD else {"color": COLOURS[1], "marker": "x"}
            )
            axes.plot(list(own.values.values()), [labels.index(label)] * len(own.values), linestyle="", **style)
        axes.axvline(min(claim.at_least, claim.at_most, key=abs), color=COLOURS[6], linestyle="--", linewidth=1)
        axes.set_yticks(range(len(labels)), labels if axes is row[0] else [""] * len(labels))
        axes.set(title=wrapped(claim.says, 45), xlabel=verdict.test, ylim=(len(labels) - 0.5, -0.5))
    note = "A point for each instance that was solved: a dot where the claim held, and a cross where it did not."
    return Chart(NAME, "The claims that depend on a guess", note, figure)


def _by_guess(verdict: Verdict) -> dict[str, Evidence]:
    return {OURS: verdict.ours} | verdict.others
