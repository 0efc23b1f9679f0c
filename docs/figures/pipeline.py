"""The picture of a search, for "How it works"."""

import matplotlib.pyplot as plt

BOXES = {
    "audio": (0.8, 1.5, "Recordings\nand a clip", "#eeeeee"),
    "codewords": (2.9, 2.5, "Codewords\nevery 10 ms", "#dbe9f6"),
    "fingerprints": (2.9, 1.0, "Fingerprints\nevery 40 ms", "#dbe9f6"),
    "piecewise": (5.2, 2.5, "Piecewise search\n(exact)", "#fdebd3"),
    "scan": (5.2, 1.5, "Scan\n(reaches furthest)", "#fdebd3"),
    "look-up": (5.2, 0.5, "Look-up\n(quick=True)", "#fdebd3"),
    "judge": (7.9, 1.5, "The judge\n\nAbove chance?\nEnough of it?\nThe same sound?", "#dff0d8"),
    "matches": (9.9, 1.5, "Matches", "#eeeeee"),
}
ARROWS = [
    ("audio", "codewords"),
    ("audio", "fingerprints"),
    ("codewords", "piecewise"),
    ("fingerprints", "scan"),
    ("fingerprints", "look-up"),
    ("piecewise", "judge"),
    ("scan", "judge"),
    ("look-up", "judge"),
    ("judge", "matches"),
]

figure, ax = plt.subplots(figsize=(8.6, 2.8), layout="constrained")
ax.set(xlim=(0, 10.6), ylim=(0, 3))
ax.axis("off")
drawn = {}
for name, (x, y, words, colour) in BOXES.items():
    frame = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": "#777777"}
    drawn[name] = ax.text(x, y, words, ha="center", va="center", bbox=frame)
for start, end in ARROWS:
    ends = {"patchA": drawn[start].get_bbox_patch(), "patchB": drawn[end].get_bbox_patch()}
    ax.annotate("", BOXES[end][:2], BOXES[start][:2], arrowprops={"arrowstyle": "->", "color": "#555555", **ends})
ax.text(6.6, 1.58, "seeds", ha="center", style="italic")
