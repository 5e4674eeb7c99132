"""Results as files."""

from gflasso.analysis.coefficients import coefficient_table
from gflasso.export.files import as_text, output_folder, replacing, write_csv, write_json
from gflasso.export.summary import fit_summary, study_summary, write_fit

__all__ = [
    "as_text",
    "coefficient_table",
    "fit_summary",
    "output_folder",
    "replacing",
    "study_summary",
    "write_csv",
    "write_fit",
    "write_json",
]
