"""The files that a visitor has given, what each is taken to be, and the loads that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import param

from gflasso.datasets import EXAMPLES
from gflasso.errors import InputError
from gflasso.io import ROLES, Guess, ReadOptions, identify
from gflasso.study import Preparation
from gflasso_dashboard import config, sources
from gflasso_dashboard.state import Session, StudyJob
from gflasso_dashboard.uploads import MAX_FILES, Uploads


@dataclass(frozen=True)
class Entry:
    """One file. `role` is one of `ROLES`, "companion" or "unused"."""

    path: Path
    size: int
    role: str
    format: str = ""
    problem: str = ""
    options: dict[str, Any] = field(default_factory=dict)


class Workspace(param.Parameterized):
    """What the chooser and the Data tab share. Get it with `workspace(session)`."""

    entries = param.List(default=[], item_type=Entry, doc="The files, oldest first.")
    problem = param.String(default="", doc="Why the files are not what is shown, if they are not.")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.uploads = Uploads(config.current().upload_limit)
        # The files are all uploads or all the lab's, so that one folder bounds every read.
        self._within = Path()
        self._pending: list[Path] = []
        self._loaded: Path | None = None  # the genotype file of the study that is shown

    def show_example(self, name: str) -> None:
        self._loaded = None
        self._load(sources.example_job(name), example=name, settings=EXAMPLES[name].settings)

    def prepare_again(self, preparation: Preparation) -> None:
        """Prepare the same data anew. The sliders stay unless the traits' scale changes."""
        session, study = self._session, self._session.study
        self._load(
            sources.prepared_job(study.dataset, preparation),
            label="Preparing the data",
            example=session.example,
            settings=session.settings if preparation.scale == study.preparation.scale else None,
        )

    def add_from_lab(self, names: Sequence[str]) -> None:
        root = config.current().data_dir
        if root is None or len(names) > MAX_FILES:
            raise InputError(f"Choose at most {MAX_FILES} files from the lab's folder.")
        self.add([sources.inside(root, name) for name in names], root)

    def add(self, paths: Sequence[Path], within: Path) -> None:
        """Find out what these files are, and load them if nothing is lacking."""
        if within != self._within:
            self.remove(*(entry.path for entry in self.entries))
            self._within, self._pending = within, []
        # Files that are still being identified would otherwise be lost with their job.
        self._pending = fresh = list(dict.fromkeys([*self._pending, *paths]))
        known = [entry.path for entry in self.entries if entry.path not in fresh]

        def guesses(_job: Any) -> list[Guess]:
            return identify([*known, *fresh], within=within)[len(known) :]

        self._session.jobs.run(
            "identify", guesses, label="Looking at the files", on_result=self._identified
        )

    def _identified(self, guesses: list[Guess]) -> None:
        self._pending = []
        roles, paths = {guess.role for guess in guesses}, {guess.path for guess in guesses}
        self.entries = [entry for entry in self.entries if entry.path not in paths]
        if any(g.role == "genotypes" and ("traits" in roles or _has_traits(g)) for g in guesses):
            # A whole new study: an earlier map or covariate file does not belong to it.
            self.remove(*(entry.path for entry in self.entries))
            self._loaded = None
        entries = [
            replace(e, role="unused") if e.role in roles & {*ROLES} else e for e in self.entries
        ]
        doubts = []
        for guess in guesses:
            role, problem = guess.role.replace("unknown", "unused"), guess.problem
            if role in ROLES and (rival := next((e for e in entries if e.role == role), None)):
                problem = f"{rival.path.name} and {guess.path.name} both look like {role}."
                role = "unused"
            size = guess.path.stat().st_size if guess.path.is_file() else 0
            entries.append(Entry(guess.path, size, role, guess.format, problem))
            doubts += [problem] * bool(problem)
        self.entries = entries
        if doubts and not roles - {"unknown"}:
            self.fail(doubts[0])
        else:
            self.load(" ".join(doubts))

    def change(self, index: int, **changes: Any) -> None:
        """Set a file's `role` or `options`. The file that had the role before loses it."""
        ReadOptions(**changes.get("options", {}))
        taken = {changes.get("role")} & {*ROLES}
        entries = [replace(e, role="unused") if e.role in taken else e for e in self.entries]
        entries[index] = replace(self.entries[index], problem="", **changes)
        self.entries = entries

    def remove(self, *paths: Path) -> None:
        for path in paths:
            self.uploads.remove(path)
        self.param.update(entries=[e for e in self.entries if e.path not in paths], problem="")

    def load(self, doubts: str = "") -> None:
        """Read the files in their roles. `doubts` is said along with any other problem."""
        used = {entry.role: entry for entry in self.entries if entry.role in ROLES}
        if "genotypes" not in used or not ("traits" in used or _has_traits(used["genotypes"])):
            lacking = "traits" if "genotypes" in used else "genotypes"
            advice = f"Add a file of {lacking}, or correct the roles in the Data tab."
            self.fail(f"{doubts} {advice}".strip())
            return
        options, preparation = ReadOptions(), Preparation()
        for role, entry in used.items():
            options = options.for_file(role, **entry.options)
        if "traits" not in used:  # they are in the genotype file
            options = options.for_file("traits", **used["genotypes"].options)
        if self._loaded == used["genotypes"].path:
            preparation = replace(self._session.study.preparation, traits=None, covariates=None)

        def done(_study: Any) -> None:
            self._loaded = used["genotypes"].path
            if doubts:
                self.fail(f"Not every file was used. {doubts}")

        files = {role: entry.path for role, entry in used.items()}
        self._load(sources.files_job(files, self._within, options, preparation), on_done=done)

    def _load(self, job: StudyJob, **how: Any) -> None:
        self.problem = ""
        self._session.load(job, on_error=self.fail, **how)

    def fail(self, message: str) -> None:
        self.problem = message
        self._session.report(message)


def _has_traits(genotypes: Guess | Entry) -> bool:
    return genotypes.format in ("rqtl", "rqtl2") or genotypes.path.suffix.lower() == ".zip"


_workspaces: dict[Session, Workspace] = {}


def workspace(session: Session) -> Workspace:
    """This visitor's workspace. Its uploads are removed when the visitor leaves."""
    if session not in _workspaces:
        _workspaces[session] = Workspace(session)
        session.on_close(lambda: _workspaces.pop(session).uploads.close())
    return _workspaces[session]
