"""What preparation did, for people and for JSON."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gflasso.words import counted, first_few


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to an error about an unknown name; empty if nothing is close."""
    folded = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


@dataclass(frozen=True)
class Note:
    """One thing that reading or preparation did or noticed.

    Attributes
    ----------
    topic, code : files, samples, traits, covariates, markers or graph; and its kind, for programs
    text, names : what happened, and every sample, trait or marker that it concerns
    warning : whether the user should check it
    """

    topic: str
    code: str
    text: str
    names: tuple[str, ...] = ()
    warning: bool = False

    @property
    def line(self) -> str:
        """One plain sentence, with the first few names."""
        names = first_few(self.names)
        return f"{self.text}: {names}." if self.names else self.text.rstrip(".") + "."


@dataclass(frozen=True)
class Report:
    """What reading and preparation did.

    Attributes
    ----------
    findings, counts : the `Note`s in order, and the sizes before and after
    """

    findings: tuple[Note, ...]
    counts: dict[str, int]

    @property
    def warnings(self) -> list[str]:
        """The lines that the user should check."""
        return [note.line for note in self.findings if note.warning]

    def lines(self) -> list[str]:
        return [("Warning: " if f.warning else "") + f.line for f in self.findings]

    def names(self, code: str) -> tuple[str, ...]:
        """Every name in the notes of one kind, such as "constant_markers"."""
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
    """Collects the notes on one topic into a list that all topics share."""

    def __init__(self, notes: list[Note], topic: str) -> None:
        self._notes, self._topic = notes, topic

    def note(
        self, code: str, text: str, names: Iterable[str] = (), *, warning: bool = False
    ) -> None:
        self._notes.append(Note(self._topic, code, text, tuple(names), warning))

    def each(
        self, code: str, text: str, noun: str, names: Iterable[str], *, warning: bool = False
    ) -> None:
        """A note about `names`, if there are any. The first {} in `text` takes their count."""
        if names := tuple(names):
            self.note(
                code, text.replace("{}", counted(len(names), noun), 1), names, warning=warning
            )
