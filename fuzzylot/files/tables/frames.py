"""Tables whose columns come with their names: DataFrames, lists of mappings and Parquet files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any, BinaryIO

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.tables.grid import BLOCK_CELLS, INDEX, Block, Grid, check_columns, check_rows
from fuzzylot.files.tables.headers import Vocabulary, as_header, as_text
from fuzzylot.text import shown


def frame_grid(frame: Any, noun: str, vocabulary: Vocabulary, limit: int) -> Grid:
    check_rows(noun, len(frame), limit)
    check_columns(noun, len(frame.columns))
    if named := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(named, allow_duplicates=True)
    if vocabulary.wants_days and frame.index.names == [None] and _holds_dates(frame.index):
        frame = frame.reset_index(names=INDEX, allow_duplicates=True)
    if None in frame.index.names and any(isinstance(label, str | tuple) for label in frame.index[:1000]):
        labels = [" ".join(map(as_text, x)) if isinstance(x, tuple) else as_text(x) for x in frame.index]
        frame = frame.reset_index(drop=True)
        frame.insert(0, INDEX, labels, allow_duplicates=True)

    def cells(column: Any) -> Any:
        if column.dtype.kind == "f":
            return column.to_numpy(float, na_value=float("nan"))
        if vocabulary.wants_days and column.dtype.kind == "M":
            return _days(column)
        return [None if missing else cell for cell, missing in zip(column.tolist(), column.isna(), strict=True)]

    def blocks() -> Iterator[Block]:
        for start in range(0, len(frame), BLOCK_CELLS):
            part = frame.iloc[start : start + BLOCK_CELLS]
            yield Block(range(start + 1, start + 1 + len(part)), [cells(column) for _, column in part.items()])

    return Grid(noun, [as_header(word) for word in frame.columns], blocks())


def _holds_dates(index: Any) -> bool:
    return bool(index.dtype.kind == "M" or index.inferred_type in ("date", "period"))


def _days(moments: Any) -> Any:
    """Of a pandas Series. With a time zone, they are the days in that zone."""
    return moments.dt.tz_localize(None).to_numpy().astype("datetime64[D]")


def records_grid(records: Any, noun: str, limit: int) -> Grid:
    if not isinstance(records, list | tuple) or not all(isinstance(record, Mapping) for record in records):
        raise InputError(f"{noun} = {shown(records)}: give a file name, a DataFrame, or a list with a mapping a row.")
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_rows(noun, len(records), limit)
    check_columns(noun, len(keys))
    parts = ((start, records[start : start + 1000]) for start in range(0, len(records), 1000))
    blocks = (
        Block(range(start + 1, start + 1 + len(part)), [[record.get(key) for record in part] for key in keys])
        for start, part in parts
    )
    return Grid(noun, [as_header(key) for key in keys], blocks, is_inline=True)


def parquet_grid(stream: BinaryIO, name: str, vocabulary: Vocabulary, limit: int) -> Grid:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    @contextmanager
    def refusing_damage() -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{name} is a damaged Parquet file: {shown(str(error))}. Write it again.") from None

    with refusing_damage():
        file = ParquetFile(stream)
        words = file.schema_arrow.names
        ranges = _range_indices(file)
        unpacked = sum(file.metadata.row_group(g).total_byte_size for g in range(file.num_row_groups))
    check_rows(name, file.metadata.num_rows, limit)
    check_columns(name, len(words))
    if unpacked > 10 * limits.TABLE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {10 * limits.TABLE_BYTES:,} bytes. Split it.")
    is_index = [word.startswith("__index_level_") for word in words]  # as pandas saves one that has no name
    is_day = [vocabulary.wants_days and pa.types.is_timestamp(kind) for kind in file.schema_arrow.types]
    kept = [
        c for c, kind in enumerate(file.schema_arrow.types) if not is_index[c] or is_day[c] or "string" in str(kind)
    ]

    def blocks() -> Iterator[Block]:
        done = 0
        with refusing_damage():
            for batch in file.iter_batches(max(1, BLOCK_CELLS // max(1, len(kept))), use_threads=False):
                columns: list[Any] = [list(labels[done : done + len(batch)]) for labels in ranges.values()]
                columns += [_days(batch[c].to_pandas()) if is_day[c] else batch[c].to_pylist() for c in kept]
                yield Block(range(done + 1, done + 1 + len(batch)), columns)
                done += len(batch)

    return Grid(name, [*ranges, *(INDEX if is_index[c] else as_text(words[c]) for c in kept)], blocks())


def _range_indices(file: Any) -> dict[str, range]:
    """By name. pandas saves an index of evenly spaced numbers in the metadata, and not as a column."""
    found = {}
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, Mapping) and index["kind"] == "range" and index["name"] is not None:
            labels = range(index["start"], index["stop"], index["step"])
            if len(labels) != file.metadata.num_rows:
                raise ValueError(f"its index has {len(labels):,} labels for {file.metadata.num_rows:,} rows")
            if index["name"] not in file.schema_arrow.names:
                found[as_text(index["name"])] = labels
    return found
