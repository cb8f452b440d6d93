"""Topics from a DataFrame: 300 news stories that ship with gensim.

python examples/topics_from_dataframe.py [FIGURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from gensim.test.utils import datapath

from aifa.models import TopicModel

# The Lee corpus: news of the Australian Broadcasting Corporation.
stories = pd.DataFrame({"text": Path(datapath("lee_background.cor")).read_text().splitlines()})

model = TopicModel.fit(stories, atoms=8, max_document_share=0.25, seed=0)
print(model)
stories["topic"] = model.topic_shares(stories).argmax(axis=1)

figure, axes = plt.subplots(2, 4, figsize=(12, 5.5), sharex=True, layout="constrained")
for topic, axis in enumerate(axes.flat):
    weights = pd.Series(model.topic_word[topic], model.vocabulary).nlargest(8)
    axis.barh(weights.index[::-1], weights[::-1])
    axis.set_title(f"Topic {topic}: leads in {(stories['topic'] == topic).sum()} stories", size=10)
figure.supxlabel("probability of the word in the topic", size=10)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "topics_from_dataframe.png", dpi=120)
