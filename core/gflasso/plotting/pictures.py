"""The figures that an analysis has, by name."""

from gflasso.analysis.results import Results, has_map

TITLES = {
    "trait_graph": "Trait graph",
    "correlations": "Correlation matrix",
    "effects": "Effects heatmap",
    "genome": "Genome view",
    "objective": "Objective curves",
}


def figure_names(results: Results) -> list[str]:
    return [name for name in TITLES if name != "genome" or has_map(results.study)]


def figure_bytes(results: Results, name: str, kind: str) -> bytes:
    """One of the `TITLES` as "svg" or "png"."""
    from gflasso.plotting import drawing, figures, heatmaps

    if name == "genome" and has_map(results.study):
        _ = results.scan  # computed before `render` takes the lock that all figures share
    draw = {
        "trait_graph": figures.graph_figure,
        "correlations": heatmaps.correlation_figure,
        "effects": heatmaps.effects_figure,
        "genome": figures.genome_figure,
        "objective": figures.objective_figure,
    }
    return drawing.render(draw[name], results, kind)
