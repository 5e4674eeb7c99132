"""A menu of whole numbers. It is the browser's own: Material's does not open from the keyboard."""

from gflasso_dashboard.views.data_widgets import DataMenu


def number_menu(label: str, options: dict[int, str], value: int) -> DataMenu:
    """Read the choice as `int(menu.value)`."""
    return DataMenu(
        lambda _key: None,
        label=label,
        options=[[str(number), words] for number, words in options.items()],
        value=str(value),
        sizing_mode="fixed",
        width=150,
        margin=(4, 8, 4, 0),
        align="center",
    )
