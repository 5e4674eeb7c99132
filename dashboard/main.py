"""The entry point of `panel serve dashboard`."""

from gflasso_dashboard.app import create_app

create_app().servable()
