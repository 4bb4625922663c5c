"""Read a Parquet file as a table of text. This needs the optional extra "parquet"."""

from collections.abc import Callable, Iterator

from chargerisk.core.errors import InputError
from chargerisk.operations.logs import tables
from chargerisk.operations.logs.tables import RawTable, Row, cell_text


def parquet_table(name: str, data: bytes, spend: Callable[[int], None]) -> RawTable:
    """Return the file's table. `spend` refuses a number of bytes that is too large to unpack."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        remedy = 'install its reader with pip install ".[parquet]" in the project, or export CSV'
        raise InputError(f"is a Parquet file; {remedy}") from None

    def rows() -> Iterator[Row]:
        """Yield the header, and then the other rows."""
        try:
            file = parquet.ParquetFile(pa.BufferReader(data))
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            spend(sum(group.total_byte_size for group in groups))
            if file.metadata.num_rows > tables.MOST_ROWS:
                raise InputError(f"has over {tables.MOST_ROWS:,} rows; export a shorter period")
            yield file.schema_arrow.empty_table().flatten().column_names
            for batch in file.iter_batches(10_000):
                columns = pa.Table.from_batches([batch]).flatten().columns
                yield from zip(*(map(cell_text, each.to_pylist()) for each in columns), strict=True)
        except InputError:
            raise
        except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
            raise InputError(f"is not a whole Parquet file ({error}); download it again") from None

    content = rows()
    return RawTable(name, list(next(content)), content, 1)
