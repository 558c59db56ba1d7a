"""The `upgrade` command."""

from coverage_fdir.cli.options import DesignName, OutFile, load, refuse_to_overwrite, write_or_print


def upgrade(design: DesignName, out: OutFile = None) -> None:
    """Write a design file in the newest format, with its comments and with the same results."""
    from coverage_fdir.design.document import MAX_BYTES, resolve
    from coverage_fdir.design.load import locate
    from coverage_fdir.design.model import source_of
    from coverage_fdir.design.upgrade import upgraded_text
    from coverage_fdir.readers.text import read_text
    from coverage_fdir.studies.keys import files_from

    refuse_to_overwrite(out, design)
    source = source_of(load(design, None))
    files = files_from(out.resolve().parent, source.document, source.folder) if out else {}
    paths = {resolve(source.document, key): path for key, path in files.items()}
    text = upgraded_text(read_text(locate(design), MAX_BYTES), paths)
    write_or_print(out, text)
