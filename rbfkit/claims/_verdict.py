"""Findings, and the verdict that follows from them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

STATEMENTS = {
    1: "The rows of the inverse of GD decay exponentially.",
    2: "u_est tracks the true error.",
    3: "Adaptive nodes beat uniform nodes.",
    4: "All indicators need about as many nodes for the same error.",
    5: "u_ls needs more levels and time, and neither it nor u_res predicts the error.",
    6: "Raising m helps on u4, unless a strong singularity lies on the boundary.",
}
UNTESTED = "not tested"
MORE = 1.25  # the least ratio that counts as more, rather than as the same


class Finding(NamedTuple):
    """A rule, what was measured, and "yes", "mostly", "no" or "not tested"."""

    rule: str
    evidence: str
    outcome: str
    timed: bool = False


def finding(
    rule: str, evidence: str, met: bool, mostly: bool = False, *, timed: bool = False
) -> Finding:
    """Judge a rule. Without evidence it is neither met nor missed."""
    if not evidence:
        return Finding(rule, "too few runs to compare", UNTESTED, timed)
    return Finding(rule, evidence, "yes" if met else "mostly" if mostly else "no", timed)


def rounded(value: float) -> str:
    """Write two significant figures, without an exponent for large numbers."""
    return f"{float(f'{value:.2g}'):g}"


@dataclass(frozen=True)
class Verdict:
    """A claim's number, and its findings: each has a `rule`, `evidence` and an `outcome`."""

    claim: int
    findings: tuple[Finding, ...]

    @property
    def statement(self) -> str:
        """The claim, in a sentence."""
        return STATEMENTS[self.claim]

    @property
    def outcome(self) -> str:
        """Whether every tested rule is met ("holds"), some ("holds in part") or none."""
        outcomes = {each.outcome for each in self.findings} - {UNTESTED}
        if len(outcomes) > 1 or "mostly" in outcomes:
            return "holds in part"
        return "holds" if "yes" in outcomes else "does not hold" if outcomes else UNTESTED

    @property
    def timing(self) -> str:
        """The findings that rest on timings, and the verdict with them, as a figure's caption."""
        lines = [f"{f.rule}: {f.evidence}. Met: {f.outcome}." for f in self.findings if f.timed]
        return " ".join([f"Claim {self.claim}, time included: {self.outcome}.", *lines])

    def without_timings(self) -> "Verdict":
        """Keep the findings that are the same on a faster or slower machine."""
        return replace(self, findings=tuple(each for each in self.findings if not each.timed))

    def table(self) -> pd.DataFrame:
        """Return a row for each finding."""
        table = pd.DataFrame(self.findings, columns=list(Finding._fields))
        return table.assign(claim=self.claim, verdict=self.outcome)
