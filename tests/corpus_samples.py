"""The same twelve texts, as many programs would save them."""

import json

import pandas as pd
from table_samples import strict, written

_THEMES = "rain wind cloud storm frost", "goal match striker keeper league"
TEXTS = [" ".join(_THEMES[n % 2].split() * 2 + _THEMES[n % 2].split()[: n % 5]) for n in range(12)]
FRAME = pd.DataFrame(
    {"id": [f"doc{n}" for n in range(12)], "label": ["sky", "sport"] * 6, "text": TEXTS}
)
RECORDS = FRAME.to_dict("records")


def each(layout):
    return "".join(layout.format(**record) for record in RECORDS)


SAME_TEXTS = {
    "strings.json": json.dumps(TEXTS),
    "indented.txt": json.dumps(TEXTS, indent=1),
    "tokens.json": json.dumps([text.split() for text in TEXTS]),
    "strings.jsonl": "\n".join(map(json.dumps, TEXTS)),
    "tokens.jsonl": "\n".join(json.dumps({"text": text.split()}) for text in TEXTS),
    "wrapped.json": json.dumps({"version": "1", "tags": ["a"], "data": RECORDS}, indent=1),
    "wrapped-strings.json": json.dumps({"name": "x", "documents": TEXTS}),
    "search.json": json.dumps({"took": 1, "hits": {"hits": [{"_source": r} for r in RECORDS]}}),
    "pages.jsonl": "\n".join(
        json.dumps({"data": RECORDS[n : n + 4], "meta": {}}) for n in (0, 4, 8)
    ),
    "one-after-another.json": "".join(json.dumps(record, indent=1) for record in RECORDS),
    "by-id.json": json.dumps(dict(zip(FRAME["id"], TEXTS, strict=True))),
    "lists.json": json.dumps(FRAME.to_dict("list")),
    "series.json": FRAME["text"].to_json(),
    "series-split.json": FRAME["text"].to_json(orient="split"),
    "one-column.json": FRAME[["text"]].set_axis(["review"], axis=1).to_json(),
    **{f"{way}.json": FRAME.to_json(orient=way) for way in ("columns", "index", "split", "table")},
    "a.xlsx": written(FRAME.to_excel),
    "titled.xlsx": strict(written(lambda file: FRAME.to_excel(file, startrow=2, startcol=1))),
    "bare.xlsx": written(lambda file: FRAME["text"].to_excel(file, header=False, index=False)),
    "open-quotes.tsv": "id\ttext\n" + each('{id}\t"{text}\n'),
    "closed-later.tsv": "id\ttext\n"
    + each("{id}\t{text}\n").replace("\train", '\t"rain').replace("league\n", 'league"\n'),
    "one-column.tsv": "text\n" + each('"{text}\n'),
    "quoted-lines.tsv": FRAME.replace(" ", "\n", regex=True).to_csv(sep="\t"),
    "header.txt": FRAME.to_csv(sep="\t", index=False),
    "trec.txt": each("<DOC>\n<DOCNO> {id} </DOCNO>\n<TEXT>\n{text}\n</TEXT>\n</DOC>\n"),
    "la010189": each(
        "<DOC><DOCNO>{id}</DOCNO><DATE><P>January</P></DATE><TEXT>"
        "<!-- PJG ITAG -->\n<P>{text} &hyph; & < </P></TEXT></DOC>"
    ),
    "gigaword.xml": "<FILE>\n"
    + each('<DOC id="{id}" type="story" >\n<TEXT>{text}</TEXT>\n</DOC>\n')
    + "</FILE>",
    "web": each(
        "<DOC>\n<DOCNO>{id}</DOCNO>\n<DOCHDR>\nServer: Apache\n</DOCHDR>\n"
        "<html><script>var</script>{text}</html>\n</DOC>\n"
    ),
    "mallet.txt": each("{id}\t{label}\t{text}\n"),
    "mallet.tsv": each("{id}\t{label}\t{text}\n"),
    "mallet-spaces.txt": each("{id} {label} {text}\n"),
    "labels.tsv": each("{label}\t{text}\n"),
    "fasttext.txt": each("__label__{label} __label__sci-fi {text}\n"),
    "posts.txt": each(
        "{text} &amp;amp; https://example.org/{id}?a=b <br /> "
        "www.example.com t.co/{id} {id}@example.org\n"
    ),
}
