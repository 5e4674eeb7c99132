"""BCF: htslib turns it into VCF text, in a process of its own."""

import struct
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from gflasso.io.access import isolated
from gflasso.io.access.reading import Reading
from gflasso.io.formats import vcf
from gflasso.tables import Genotypes

MAGIC = b"BCF\x02"


def _count_records(reading: Reading, path: Path) -> int:
    """Walk the stated lengths, since htslib takes some truncated files for complete ones."""
    size, count = path.stat().st_size, 0
    with path.open("rb") as stream:
        offset = 9 + int.from_bytes(stream.read(9)[5:], "little")
        while offset + 8 <= size:
            reading.tick()
            stream.seek(offset)
            lengths = struct.unpack("<II", stream.read(8))
            if not lengths[0]:
                break
            offset, count = offset + 8 + sum(lengths), count + 1
    if offset != size:
        raise reading.error(
            "the data break off. The file is truncated or damaged; copy it again.",
            f"near record {count}" if count else "header",
        )
    return count


def read(reading: Reading) -> Genotypes:
    isolated.require(reading, "cyvcf2", "Convert the file to VCF with bcftools view.")
    # htslib goes by content, and some of its other formats point to further files.
    if not reading.file.start.startswith(MAGIC):
        raise reading.error("the file does not start like a BCF file.")
    failure = "the records cannot be decoded. The file is damaged; copy it again."

    def lines(path: Path) -> Generator[tuple[int, str], None, None]:
        total, done = _count_records(reading, path), 0
        with isolated.output_of(reading, "bcf", path, failure) as output:
            for line in output:
                done += not line.startswith(b"#")
                if done % 256 == 0:
                    reading.tick(done / max(total, 1))
                yield done, isolated.whole(line).decode(errors="replace")
            if done != total:
                raise EOFError

    def attempt(reading: Reading) -> Genotypes:
        with closing(lines(path)) as text:
            return vcf.parse(reading, text, "bcf")

    with isolated.local_copy(replace(reading, progress=None)) as path:
        return vcf.best_field(reading, attempt)
