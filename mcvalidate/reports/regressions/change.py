"""One difference between two runs."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["regression", "improvement", "remark"]


@dataclass(frozen=True)
class Change:
    kind: Kind
    subject: str
    check: str  # empty if it concerns the whole subject
    detail: str
