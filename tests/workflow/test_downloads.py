import functools
import json
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest

from aifa.data.storage import sha256
from aifa.experiments.topics.sources import SHARDS

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workflow")]


def test_the_download_rules_against_a_server_on_loopback(installed, smoke, tmp_path):
    (served := tmp_path / "served").mkdir()
    for shard in SHARDS[:2]:
        pd.DataFrame({"id": ["1"], "title": ["T"], "text": ["words"]}).to_parquet(served / shard)
    (served / "4.1.05").write_text("not the house")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=served)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        urls = {
            "topics": {"download_url": address + "{file}"},
            "denoising": {"download_url": address + "{number}"},
        }
        (tmp_path / "local.yaml").write_text(json.dumps(urls))
        pinned, free, house = (
            *(f"data/raw/wikipedia/{s}" for s in SHARDS[:2]),
            "data/raw/4.1.05.tiff",
        )
        environment = installed.environment | {"no_proxy": "127.0.0.1"}
        output = installed.run(
            tmp_path, pinned, free, house, "--configfile", "local.yaml", status=1, env=environment
        ).stdout
        server.shutdown()
    assert sha256(tmp_path / free) == sha256(served / SHARDS[1])
    assert (
        "its sha256 is" in output
        and not (tmp_path / pinned).exists()
        and not (tmp_path / house).exists()
    )
