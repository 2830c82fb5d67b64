"""The three answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Verdict(Enum):
    """From best to worst."""

    FITS = "fits"
    CANNOT_TELL = "cannot tell"
    DOES_NOT_FIT = "does not fit"


@dataclass(frozen=True)
class Finding:
    """A verdict, and its reason in words that go on after "Fits: " and say what to do."""

    verdict: Verdict
    reason: str

    @property
    def sentence(self) -> str:
        return f"{self.verdict.value.capitalize()}: {self.reason}"


def worst(findings: Iterable[Finding]) -> Finding:
    """The first of those with the worst verdict."""
    return max(findings, key=lambda finding: list(Verdict).index(finding.verdict))
