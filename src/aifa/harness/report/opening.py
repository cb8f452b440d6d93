"""The few sentences that open the report. They say only what this run found."""

from collections import Counter
from collections.abc import Mapping, Sequence

from aifa.harness.verdicts import CONTRADICTED, INCONCLUSIVE, NOT_RUN, REPRODUCED, UNINFORMATIVE

Row = Mapping[str, object]

_FATES = {
    REPRODUCED: "reproduces {}",
    CONTRADICTED: "contradicts {}",
    INCONCLUSIVE: "cannot decide {}",
    NOT_RUN: "did not test {}",
}


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def fewest_atoms(best: Mapping[str, Sequence[str]]) -> str:
    """`best` gives, for each prior, the approximations that share first place."""
    wins = Counter(name for names in best.values() for name in names)
    if not wins:
        return ""
    name, count = wins.most_common(1)[0]
    extent = "every prior" if count == len(best) else f"{count} of the {len(best)} priors"
    text = f"For {extent}, no approximation clearly needs fewer atoms than `{name}`."
    others = [
        f"`{names[0]}` for {prior}" for prior, names in best.items() if names and name not in names
    ]
    return text + (f" The fewest are those of {_listed(others)}." if others else "")


def fate_of_claims(claims: Sequence[Row]) -> str:
    counts = Counter(claim["standing"] for claim in claims)
    fates = [text.format(counts[standing]) for standing, text in _FATES.items() if counts[standing]]
    sentences = [
        f"Of the paper's {len(claims)} claims, this run {_listed(fates) or 'confirms none'}."
    ]
    if counts[UNINFORMATIVE]:
        sentences.append(
            f"For the other {counts[UNINFORMATIVE]}, the test passes but does not rule out a "
            "deliberately wrong prior, so it says nothing about the right one."
        )
    if denied := [f"“{c['claim']}” ({c['id']})" for c in claims if c["standing"] == CONTRADICTED]:
        sentences.append(f"It contradicts {_listed(denied)}.")
    if smaller := sum(c["verdict"] != NOT_RUN and c["scale"] != "paper" for c in claims):
        sentences.append(f"{smaller} of the verdicts are at another scale than the paper's.")
    return " ".join(sentences)
