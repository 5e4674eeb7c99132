"""Each line of released_names.txt is a released module and the public names that it defined."""

import importlib
import pickle
from pathlib import Path

import gflasso
from gflasso.model.graph import Graph

RELEASED = [
    line.split() for line in Path(__file__).with_name("released_names.txt").read_text().splitlines()
]


def test_every_released_module_and_name_still_imports():
    lost = [
        f"{module}.{name}"
        for module, *names in RELEASED
        for loaded in [importlib.import_module(module)]
        for name in names
        if not hasattr(loaded, name)
    ]
    assert lost == []


def test_an_old_path_is_the_same_module_for_attributes_and_pickles():
    assert gflasso.graph.Graph is Graph and gflasso.graph.__name__ == "gflasso.model.graph"
    old = pickle.dumps(Graph.empty(3), protocol=0).replace(b"gflasso.model.graph", b"gflasso.graph")
    assert pickle.loads(old).n_nodes == 3
