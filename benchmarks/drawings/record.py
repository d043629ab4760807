"""The drawings as a campaign, and their page."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from .. import report
from ..campaign.running import Campaign, Outcome
from ..case import FLUX_ALLOWANCE, MARGIN
from .answers import AT_SOURCE, GROSS
from .attempts import ScoredOutcome, attempt
from .families import BUDGET, FAMILIES, INVARIANCES, LOOSEST, family_of
from .solvable import SMALLEST
from .truths import TIGHTER

PATIENCE = 20  # seconds for one solve; nearly all take under two
COSTLY = 2.0  # a ratio of nodes beyond the scatter between seeds

_METHOD = f"""\
Each number draws a problem of unit size with data of about unit range, features down to \
{SMALLEST:.0e}, and a tolerance from {LOOSEST} to between 1e-3 and 1e-8, by family. Some are then \
stated in other units and axes. A run has a budget of {BUDGET:,} nodes and {PATIENCE} seconds. \
It is within the limits unless the contrast of its materials or an offset in u \
magnifies rounding errors too much.

Values, the flux of every label and the integral over every region are read through the public \
calls, at points that crowd around each feature. They are held against the best reference that \
there is: a formula; NGSolve, if it is {MARGIN} times more accurate than the tolerance; a run at \
1/{TIGHTER} of the tolerance on other nodes; or related runs, as below. Every solution must also \
meet its Dirichlet data, the maximum principle and the balance of fluxes and sources, give its \
`values` at its nodes, and give the same values once saved and loaded; half of the runs \
are judged wholly on the loaded copy. A run that stops short with a \
trusted estimate is judged against that estimate. A flux misses if its error, relative to the \
largest flux, exceeds {FLUX_ALLOWANCE} tol over the range. An integral misses if its error exceeds \
tol times the area or volume.

Where there is a formula, it also judges the extremes, the means over the shortest label, a \
profile, the energy and the peak gradient. The flux around a region is held against what the \
region makes. The peak gradient fails a run if it is off by {GROSS} times its estimate."""


def is_costly(outcome: Outcome) -> bool:
    """Say whether a twin's nodes differ beyond scatter. A looser tolerance may take fewer."""
    may_take_fewer = outcome.invariance == "looser tol"
    return outcome.node_ratio > COSTLY or (outcome.node_ratio < 1 / COSTLY and not may_take_fewer)


def details(outcomes: Sequence[Outcome]) -> str:
    """Count the references and the refusals, and tabulate the cost of each invariance."""
    kinds = Counter(outcome.truth for outcome in outcomes if outcome.truth)
    refused = [_number(outcome) for outcome in outcomes if outcome.is_refused]
    references = report.markdown_table(
        ["Judged by", "Runs"], ([kind, str(count)] for kind, count in kinds.most_common())
    )
    lines = []
    for name in INVARIANCES:
        pairs = [outcome for outcome in outcomes if outcome.invariance == name]
        ratios = [o.node_ratio for o in pairs if 0 < o.node_ratio < np.inf]
        if pairs:
            quantiles = np.quantile(ratios, [0, 0.5, 1]) if ratios else []
            failed = sum(bool(outcome.run.failures) for outcome in pairs)
            costly = [_number(outcome) for outcome in pairs if is_costly(outcome)]
            spread = ", ".join(f"{ratio:.2f}" for ratio in quantiles)
            lines.append([name, str(len(pairs)), str(failed), spread, ", ".join(costly)])
    header = [
        "Change",
        "Pairs",
        "Failed",
        "Twin's nodes / first run's: least, median, largest",
        f"Numbers beyond a factor of {COSTLY:g}, or with only one run converged",
    ]
    invariances = report.markdown_table(header, lines)
    return (
        f"## References\n\n{references}\n"
        f"Numbers refused with a message that names a place: {', '.join(refused) or 'none'}.\n\n"
        f"## Invariances\n\n{invariances}\n"
        f"## Answers\n\n{_answers([o for o in outcomes if isinstance(o, ScoredOutcome)])}"
    )


def _answers(outcomes: Sequence[ScoredOutcome]) -> str:
    """Tabulate each kind of answer's misses, and say how the peak gradient's estimate did."""
    by_kind = defaultdict(list)
    for outcome in outcomes:
        for kind, miss in outcome.scores.misses.items():
            by_kind[kind].append(miss)
    lines = [
        [kind, str(len(misses)), str(sum(miss > 1 for miss in misses)), f"{max(misses):.2g}"]
        for kind, misses in sorted(by_kind.items())
    ]
    table = report.markdown_table(["Answer", "Runs", "Missed", "Largest error / allowed"], lines)
    judged = [outcome for outcome in outcomes if not np.isnan(outcome.scores.sharpness)]
    if not judged:
        return table
    ratios = np.array([outcome.scores.sharpness for outcome in judged])
    is_on_label = np.array([AT_SOURCE in outcome.scores.misses for outcome in judged])
    lines = []
    groups = {"The domain": ratios[~is_on_label], "A label": ratios[is_on_label], "Both": ratios}
    for name, own in groups.items():
        quantiles = np.quantile(own, [0.1, 0.5, 0.9], method="nearest") if len(own) else []
        spread = ", ".join(f"{ratio:.3g}" for ratio in quantiles)
        lines.append([name, str(len(own)), str(np.sum(own >= 1)), spread])
    header = ["max_gradient over", "Runs", "Covered", "Estimate / error: 10%, median, 90%"]
    short = [_number(outcome) for outcome in judged if 0 < outcome.scores.sharpness < 1]
    infinite = [_number(outcome) for outcome in judged if outcome.scores.sharpness == 0]
    in_doubt = [_number(outcome) for outcome in judged if outcome.scores.is_in_doubt]
    return (
        f"{table}\n{report.markdown_table(header, lines)}\n"
        "A label is judged where a source makes the peak over the domain infinite. "
        "Numbers at which the estimate fell short: "
        f"{', '.join(short) or 'none'}. Numbers whose bounded gradient was called infinite: "
        f"{', '.join(infinite) or 'none'}. Those at which it was called infinite with a doubt and "
        f"an infinite estimate, which count as covered: {', '.join(in_doubt) or 'none'}.\n"
    )


def _number(outcome: Outcome) -> str:
    return outcome.run.name.split()[0]


DRAWINGS = Campaign(
    "drawings",
    "Campaign of drawings",
    tuple(FAMILIES),
    family_of,
    partial(attempt, patience=PATIENCE),
    _METHOD,
    details,
)
