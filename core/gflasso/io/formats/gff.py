"""Genes from GFF3 and GTF."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

from gflasso.io.access.reading import Reading, shown
from gflasso.io.formats.gene_table import Gene, gene_table
from gflasso.io.parsing import text
from gflasso.tables import GeneTable
from gflasso.words import counted

SUFFIXES = (".gff", ".gff3", ".gtf")
FEATURE = re.compile(r"(?m)^(?:[^\t\n#][^\t\n]*\t){3}\d+\t\d+\t[^\t\n]+\t[-+.?]\t[012.]\t")
ATTRIBUTE = re.compile(r'\s*([^\s=;]+)(?:=([^;]*)|\s+"([^"]*)"|\s+([^;\s]+))')
GENE = re.compile(r"(?i)(\w+_|pseudo)?gene")
TRANSCRIPT = re.compile(r"(?i)\w*rna|\w*transcript|cds|exon")
ID_KEYS = ("gene_id", "ID", "locus_tag", "Name")
NAME_KEYS = ("gene_name", "gene", "gene_symbol", "symbol", "Name")


def is_gff(start: str) -> bool:
    """Whether a file that starts with this text is GFF or GTF."""
    return start.startswith("##gff-version") or bool(FEATURE.search(start))


def _features(reading: Reading) -> Iterator[tuple[int, list[str]]]:
    for number, line in text.table_lines(reading):
        if line.startswith(("##FASTA", ">")):
            return
        if not line.strip() or line.lstrip('"').startswith(("#", "track ", "browser ")):
            continue
        cells = line.rstrip("\n").split("\t") if "\t" in line else line.strip().split(None, 8)
        if len(cells) < 9:
            cause = f"GFF and GTF have 9 fields between tabs, and this line has {len(cells)}."
            raise reading.error(cause, f"line {number}")
        yield number, cells


def _attributes(cell: str) -> dict[str, str]:
    if cell.startswith('"'):  # as a spreadsheet saves it
        cell = cell.strip()[1:-1].replace('""', '"')
    found = ATTRIBUTE.findall(cell)
    return {key: unquote(gff.strip()) or quoted or bare for key, gff, quoted, bare in found}


def _gene(reading: Reading, number: int, cells: list[str], about: dict[str, str]) -> Gene:
    chrom, _, kind, start, end, _, strand = (cell.strip() for cell in cells[:7])
    ids = [about[key] for key in ID_KEYS if about.get(key)]
    names = [about[key] for key in NAME_KEYS if about.get(key)]
    if not (ids or names):
        raise reading.error(f"the {shown(kind)} has neither an ID nor a name.", f"line {number}")
    gene = re.sub(r"^gene[:-]", "", (ids or names)[0])
    return Gene(gene, (names or [gene])[0], unquote(chrom), start, end, strand, number)


def read(reading: Reading) -> GeneTable:
    """The features that are genes. A file without any has its genes made from transcripts."""
    genes: list[Gene] = []
    transcripts: list[Gene] = []
    chromosomes: dict[str, str] = {}
    is_gene: dict[str, bool] = {}
    for number, cells in _features(reading):
        kind = cells[2].strip()
        if kind not in is_gene:
            is_gene[kind] = bool(GENE.fullmatch(kind))
        if is_gene[kind]:
            genes.append(_gene(reading, number, cells, _attributes(cells[8])))
        elif kind == "region" and "genome=chromosome" in cells[8]:
            chromosomes[cells[0]] = _attributes(cells[8]).get("chromosome", cells[0])
        elif not genes and TRANSCRIPT.fullmatch(kind):
            about = _attributes(cells[8])
            if "gene_id" in about or "Parent" not in about:
                transcripts.append(_gene(reading, number, cells, about))
    if not genes and transcripts:
        reading.note(f"{reading.name} has no rows for genes, so their transcripts stand for them.")
    if chromosomes:  # NCBI calls them by accession
        n = counted(len(chromosomes), "accession")
        reading.note(f"{reading.name}: {n} took the chromosome names that the file gives them.")
    named = [g._replace(chrom=chromosomes.get(g.chrom, g.chrom)) for g in genes or transcripts]
    return gene_table(reading, named, "gtf" if reading.file.suffix == ".gtf" else "gff")
