"""Mends Panel 1.9's queue of changes for the browser. Panel 1.11 drains its own.

Each queued change starts a task, which gives up unless the document is marked as being written to.
An earlier task can clear that mark meanwhile. The change, often a job's result, would then wait
until the visitor next did something.
"""

from typing import Any

from bokeh.document import Document
from panel.io import document as panel_io

_dispatch: Any = panel_io._dispatch_msgs


async def _dispatch_queued(document: Document) -> None:
    if document in getattr(panel_io, "_WRITE_MSGS", ()):
        panel_io._WRITE_BLOCK[document] = True
    await _dispatch(document)


def leave_nothing_queued() -> None:
    """Apply the mend to the whole process."""
    panel_io._dispatch_msgs = _dispatch_queued
