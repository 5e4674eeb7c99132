"""What the names in a header usually mean."""

import re
from collections.abc import Sequence

from gflasso.io.access.reading import Reading, shown

ID_NAME = re.compile(r"i?id|ids|(sample|individual|indiv|ind|subject)(s|id|name)?")
SAMPLE_NAME = re.compile(
    r"(taxa|taxon|line|strain|accession|animal|mouse|plant|patient|participant|donor|genotype|"
    r"entry|variety|cultivar|segregant|ril|clone|person|ecotype)(s|id|name)?|eid|gid"
)
VARIABLE_NAME = re.compile(
    r"(snp|marker|variant|locus|rs|site|gene|probe|probeset|transcript|phenotype|trait|"
    r"covariate|feature|target|variable|metabolite|protein)(s|id|name|symbol)?|pid|idref"
)
ROW_NAME = re.compile(r"|unnamed0|rownames?|index|names?")
VARIABLE_LABEL = re.compile(
    r"(rs|pc|snp|marker|gene|trait|inferredcov|peer|factor|ens[a-z]*[gt])[-_. ]?\d.*|age|sex|gender"
    r"|\w+:\d+(:.*)?",
    re.IGNORECASE,
)
SUMMARY = re.compile(r"(grand)?total|sum|mean|average|median|sd")
UNITS = re.compile(r"units?")


def key(name: str) -> str:
    """A column name without case and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def is_label_name(name: str) -> bool:
    return any(p.fullmatch(key(name)) for p in (ID_NAME, SAMPLE_NAME, VARIABLE_NAME, ROW_NAME))


def warn_of_summary(reading: Reading, labels: Sequence[str], noun: str) -> None:
    """A spreadsheet's row or column of totals comes last."""
    if labels and SUMMARY.fullmatch(key(labels[-1])):
        reading.warn(
            f"{reading.name}: the last {noun} is named {shown(labels[-1])}. If it is a summary, "
            "remove it."
        )
