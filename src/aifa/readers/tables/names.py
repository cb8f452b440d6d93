"""What a row's or a column's name suggests. Each pattern matches a name in its `plain` form."""

import re

import numpy as np
from numpy.typing import NDArray


def plain(name: str) -> str:
    """Lower-case words, without units in brackets: `SiteID (old)` becomes `site id`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*", "", name[:200]))
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def matching(pattern: re.Pattern[str], names: list[str]) -> NDArray[np.bool_]:
    return np.array([bool(pattern.fullmatch(plain(name))) for name in names], bool)


_ID = r"( ?(id|ids|no|nr|num|number|code|name))?"
_OBSERVATION = (
    r"site|plot|subplot|sample|station|quadrat|transect|relev[eé]|trap|location|locality|visit|"
    r"survey|event|subject|patient|cell|barcode|doc|document|observation|obs|sampling unit"
)
OBSERVATION = re.compile(rf"({_OBSERVATION})s?{_ID}")
FEATURE = re.compile(
    r"(species|sp|spp|taxon|taxa|scientific|z?otu|asv|feature|gene|word|term|token|variable|item)"
    rf"s?{_ID}"
)
AMOUNT = re.compile(
    r"n|(individual |total )?counts?|abund(ance)?s?|value|freq(uency)?|number|individuals|reads|"
    r"(percent |pct )?cover|presence|present|quantity|biomass|density|total"
)
# The corner of a table with features in its rows: BIOM, QIIME, USEARCH, mothur, MetaPhlAn and
# featureCounts write these.
FEATURE_CORNER = re.compile(r"(z?otu|asv|feature) ?ids?|geneid|representative sequence|clade name")
# What those formats say of each feature, beside its counts.
ANNOTATION = re.compile(r"(.* |.*tax)?id|unnamed \d+|start|end|length|strand|confidence")
STATISTIC = re.compile(r"(.* )?(mean|average|avg|sd|st?d ?(dev)?|se|var|max|freq|frequency)( .*)?")
SPACER = re.compile(r"|unnamed \d+|taxonomy|notes?|comments?|remarks?|units?")
TOTAL = re.compile(r"(.* )?((sub)?totals?|totale|totaal|sum|summe?|somme|suma|gesamt)( .*)?|all")

_UNIT = r"( (m|cm|mm|km|ft|c|deg|dd|pct|asl|m asl|masl|ha|m2|[nesw]))?"
COVARIATE = re.compile(
    rf"({_OBSERVATION}|block|rep|replicate|treatment|group|batch|row|index|record){_ID}|"
    r"(.* )?id|unnamed \d+|(.* )?(year|month|day|date)|yr|week|doy|season|time|hour|"
    r"(decimal |mean |min |max |water |soil |air |site |plot )?"
    r"(lat|latitude|lon|long|lng|longitude|[xy]( ?coord(inate)?)?|coord [xy]|utm( .*)?|easting|"
    r"northing|elev|elevation|alt|altitude|depth|slope|aspect|area|distance|temp|temperature|"
    r"p ?h|salinity|moisture|precip|precipitation|rainfall|effort|age|length|start|end|"
    rf"strand|confidence|richness|diversity|shannon|simpson|evenness|mean|average|num otus){_UNIT}"
)
