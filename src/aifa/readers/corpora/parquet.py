"""Parquet, streamed."""

from collections.abc import Iterator
from pathlib import Path

from aifa.exceptions import InputError
from aifa.readers.corpora.document import CorpusOptions, Document
from aifa.readers.corpora.records import Records, from_records, text_key


def _records(path: Path, wanted: str | None) -> Records:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        # By default the file is read ahead, and each row group's column is read whole.
        with pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
            names = file.schema_arrow.names
            columns = {key := text_key(str(path), names, wanted), *({"title", "id"} & set(names))}
            if key != "text" and not wanted:  # the other texts may show that this is the wrong one
                columns |= {f.name for f in file.schema_arrow if "string" in str(f.type)}
            batches = file.iter_batches(256, columns=sorted(columns), use_threads=False)
            yield from enumerate((row for batch in batches for row in batch.to_pylist()), 1)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from error


def read(path: Path, options: CorpusOptions) -> Iterator[Document]:
    return from_records(path, _records(path, options.text_column), options.text_column)
