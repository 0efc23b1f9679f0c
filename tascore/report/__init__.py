"""From airings to findings: tallies, breaks, a schedule audit, and a page to review."""

from .audits import audit
from .deliveries import delivery
from .listing import airings
from .page.writing import write
from .review import apply_review
from .runs import breaks
from .tallies import tally

__all__ = ["airings", "apply_review", "audit", "breaks", "delivery", "tally", "write"]
