"""Run a compiled parser in a process of its own, where a corrupt file cannot take ours down."""

import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gflasso.io.reading import Reading
from gflasso.io.streams import CHUNK

WORKER = Path(__file__).with_name("worker.py")


def require(reading: Reading, package: str, instead: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise reading.error(
            f"this format needs the package {package}, which is not installed and has no build "
            f"for Windows. {instead}"
        )


@contextmanager
def local_copy(reading: Reading) -> Iterator[Path]:
    """The expanded content under a fixed name, which no library can mistake for an address."""
    with tempfile.TemporaryDirectory(prefix="gflasso-") as folder:
        path = Path(folder, "input")
        try:
            with reading.open() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy, CHUNK)
        except OSError as error:
            raise reading.error(f"a temporary copy failed: {error.strerror}.") from None
        yield path


@contextmanager
def output_of(reading: Reading, task: str, path: Path, failure: str) -> Iterator[IO[bytes]]:
    """What the worker writes for `task`. If it fails or ends early, `failure` is the message."""
    command = [
        sys.executable,
        "-P",
        str(WORKER),
        task,
        str(path),
        json.dumps(reading.options.sheet),
    ]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        try:
            yield process.stdout
            if process.stdout.read(1) or process.wait() != 0:
                raise EOFError
        except EOFError:
            raise reading.error(failure) from None
        finally:
            process.kill()
