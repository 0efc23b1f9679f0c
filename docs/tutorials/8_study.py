"""
Which products are advertised at which time of day?
===================================================

We follow a study through two weeks. A catalogue remembers the spots, their names and our decisions in between.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas

import tascore
from tascore.demo import sound

RATE = 16_000
folder = Path(tempfile.mkdtemp())
(logger := folder / "radio1").mkdir()
cola, bank, beer, toys, ident = (sound("commercial", seconds, seed=seconds) for seconds in (20, 15, 12, 10, 6))


def record(day, hour, *spots):
    """Play the logger: write one file, with talk around each spot."""
    talk = [sound("speech", 40, seed=1000 * day + 10 * hour + number) for number in range(len(spots) + 1)]
    parts = [talk[0]]
    for spot, after in zip(spots, talk[1:], strict=True):
        parts += [spot, after]
    tascore.Excerpt(np.concatenate(parts), RATE).save(logger / f"202603{day:02}_{hour:02}00.mp3")


record(2, 8, ident, cola, bank, toys)
record(2, 20, beer, ident, bank)
record(4, 8, cola, ident, cola)
record(4, 20, beer, cola, beer)

# %%
# Week one
# --------
# Add the logger's folder once, and update the catalogue. It has no spots yet, so all that repeats is new.

index = tascore.Index.create(folder / "radio.tas")
index.add(logger, time_pattern="%Y%m%d_%H%M", labels={"station": "Radio 1"})
catalog = index.catalog()
catalog.update().new_spots

# %%
# Listen to each spot, and say what it is. ``tascore review`` does that in a browser, and a notebook shows a player.

catalog.spots[0]

# %%
# Here their lengths give them away. The station's ident is no advert, so we ignore it.

by_length = {round(spot.duration): spot for spot in catalog.spots}
catalog.edit(by_length[20], name="cola", labels={"category": "soft drinks"})
catalog.edit(by_length[15], name="bank", labels={"category": "finance"})
catalog.edit(by_length[12], name="beer", labels={"category": "alcohol"})
catalog.edit(by_length[6], name="ident", ignored=True)
catalog.spots

# %%
# Suppose that one airing was no advert, but a quotation in the news. We reject it, and the catalogue records who did.

catalog.decide(catalog["bank"].airings[0], "reject", by="coder 1")

# %%
# Week two
# --------
# The logger has written more files. From a shell, the last two lines are ``tascore update radio.tas``.

record(9, 8, cola, toys, ident, bank)
record(9, 20, bank, beer, ident, beer)
index.refresh()
catalog.update().new_spots

# %%
# Only one spot is new. It aired once last week and once this week, and both airings are counted.
#
# Label in a spreadsheet
# ----------------------
# With many spots, give the coders a table. Here pandas stands in for the coder.

catalog.to_pandas().to_excel(folder / "spots.xlsx", index=False)

table = pandas.read_excel(folder / "spots.xlsx")
table.loc[table.is_new, ["name", "category"]] = "toys", "toys and games"
table.to_excel(folder / "spots.xlsx", index=False)

catalog.read_labels(folder / "spots.xlsx", by="coder 2")
catalog.spots

# %%
# The figure
# ----------
# The names, the labels and the rejection from week one still hold. A tally divides by the hours that were recorded.

tally = tascore.report.tally(catalog.matches, by=["category", "daypart"])
tally.round(2)

# %%

rates = tally.pivot(index="category", columns="daypart", values="per_hour")[["morning", "evening"]]
rates.plot.bar(ylabel="adverts per hour", xlabel="", rot=0)
