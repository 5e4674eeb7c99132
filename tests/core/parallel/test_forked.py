import os

import pytest

from gflasso.errors import InputError
from gflasso.parallel.forked import CAN_FORK, Forked
from gflasso.parallel.tasks import gather

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="only Linux forks")


def apply(shared, item, _cancel):
    if item < 0:
        raise InputError(f"{item} is negative.")
    return shared(item), os.getpid()


def test_copies_have_what_cannot_be_pickled_and_answer_in_order():
    with Forked(2, lambda x: x * x) as pool:
        squares, processes = zip(*gather(pool, apply, range(6)), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25) and os.getpid() not in processes


def test_a_copys_error_reaches_the_caller():
    with pytest.raises(InputError, match="-1 is negative"), Forked(2, abs) as pool:
        gather(pool, apply, [1, -1, 2])
