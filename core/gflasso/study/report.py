"""What preparation did, for people and for JSON."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gflasso.words import counted


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(name if len(name) <= 60 else name[:57] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to an error about an unknown name; empty if nothing is close."""
    folded = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


@dataclass(frozen=True)
class Finding:
    """One thing that was done or noticed.

    `topic` is files, samples, traits, covariates, markers or graph. `code` names the kind of
    finding for programs. `names` holds every sample, trait or marker that it concerns.
    """

    topic: str
    code: str
    text: str
    names: tuple[str, ...] = ()
    warning: bool = False

    @property
    def line(self) -> str:
        """One plain sentence, with the first few names."""
        return f"{self.text}: {some(self.names)}." if self.names else self.text.rstrip(".") + "."


@dataclass(frozen=True)
class Report:
    """The findings of reading and preparation, in order, and the sizes before and after."""

    findings: tuple[Finding, ...]
    counts: dict[str, int]

    @property
    def warnings(self) -> list[str]:
        """The lines that the user should check."""
        return [finding.line for finding in self.findings if finding.warning]

    def lines(self) -> list[str]:
        return [("Warning: " if f.warning else "") + f.line for f in self.findings]

    def names(self, code: str) -> tuple[str, ...]:
        """Every name in the findings of one kind, such as "constant_markers"."""
        return tuple(name for f in self.findings if f.code == code for name in f.names)

    def to_dict(self) -> dict[str, Any]:
        findings = [
            {"topic": f.topic, "code": f.code, "warning": f.warning, "text": f.line}
            | ({"names": list(f.names)} if f.names else {})
            for f in self.findings
        ]
        return {"counts": dict(self.counts), "findings": findings}

    def __str__(self) -> str:
        return "\n".join(self.lines())


class Log:
    """Collects the findings on one topic into a list that all topics share."""

    def __init__(self, findings: list[Finding], topic: str) -> None:
        self._findings, self._topic = findings, topic

    def note(
        self, code: str, text: str, names: Iterable[str] = (), *, warning: bool = False
    ) -> None:
        self._findings.append(Finding(self._topic, code, text, tuple(names), warning))

    def each(
        self, code: str, text: str, noun: str, names: Iterable[str], *, warning: bool = False
    ) -> None:
        """A finding about `names`, if there are any. The first {} in `text` takes their count."""
        if names := tuple(names):
            self.note(
                code, text.replace("{}", counted(len(names), noun), 1), names, warning=warning
            )
