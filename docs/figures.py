"""Draw the README's pictures, by running its code. Needs the fly data set."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent

if __name__ == "__main__":
    blocks = re.findall(
        r"```python\n(.*?)```", (DOCS.parent / "README.md").read_text("utf-8"), re.S
    )
    names = {}
    for block, picture in zip(
        blocks, ("transform.png", "learning.png", "motion.png"), strict=False
    ):
        exec(block, names)
        plt.gcf().savefig(DOCS / picture, dpi=90)
