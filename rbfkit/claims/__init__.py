"""The paper's six claims, each judged on data by stated rules."""

from ._decay import exponential_decay
from ._studies import adaptivity_pays, degree_helps, equal_node_counts, estimate_tracks, rivals_lag
from ._verdict import Verdict

__all__ = [
    "Verdict",
    "adaptivity_pays",
    "degree_helps",
    "equal_node_counts",
    "estimate_tracks",
    "exponential_decay",
    "rivals_lag",
]
