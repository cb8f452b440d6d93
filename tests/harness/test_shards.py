import numpy as np
import pandas as pd

from aifa.data.storage import sha256, write_arrays
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.topics import shards
from aifa.experiments.topics.score import open_corpus
from aifa.experiments.topics.sources import SHARDS
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES
from aifa.harness.study import Study

WORDS = np.array(["apple", "berry", "cherry", "damson", "éclair", "grape"])


def test_shards_that_meet_their_words_in_other_orders_join_into_one_corpus(rng, tmp_path):
    counts, parts, counted = rng.poisson(2, (30, 6)) + 1, [], []
    for number, rows in enumerate(np.split(counts, 3)):
        texts = [" ".join(rng.permutation(np.repeat(WORDS, row))) for row in rows]
        pd.DataFrame({"text": texts}).to_parquet(source := tmp_path / f"{number}.parquet")
        counted.append(tmp_path / f"{number}.npy")
        parts.append(tmp_path / f"{number}.npz")
        (sums := tmp_path / "sums").write_text(f"{sha256(source)}  {source.name}\n")
        found = shards.count(source, sums, [], counted[-1], {}, 8, 2, number)
        write_arrays(parts[-1], found["part"])
    joined = shards.join(parts, counted, [], tmp_path / "entries.npy", {}, 6, 0)["corpus"]
    write_arrays(tmp_path / "corpus.npz", joined)
    bag, test = open_corpus(tmp_path / "corpus.npz", tmp_path / "entries.npy")
    found = np.vstack(
        [bag.take(np.arange(24)).toarray(), (test.observed + test.held_out).toarray()]
    )
    order = [list(joined["vocabulary"]).index(word) for word in WORDS]
    assert sorted(found[:, order].tolist()) == sorted(counts.tolist())


def test_the_shards_parts_add_up_to_the_sample():
    plan = Study(load_config([SCALES["paper"]]), EXPERIMENTS).experiments["topics"]
    sizes = pd.DataFrame(plan.count(shard).settings for shard in SHARDS)
    assert sizes[["training_documents", "test_documents"]].sum().tolist() == [1_000_000, 10_000]
