"""Words and numbers for the page.

Names from users' files must go through `escape` wherever Panel reads HTML or Markdown.
`widgets.Text` needs no escaping: it never reads markup.
"""

import re

from gflasso.solvers.result import Fit

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")


def escape(text: object) -> str:
    """`text` with its punctuation as character references, inert in both HTML and Markdown."""
    return _PUNCTUATION.sub(lambda match: f"&#{ord(match.group())};", str(text))


def nothing_selected(fit: Fit) -> str:
    """What to try when a finished fit is empty. One without a certificate has λ at zero."""
    return f"No marker is selected. Lower {'γ' if fit.status == 'stationary' else 'λ'}."


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
