"""Draw docs/demo.png from the results of `make demo`."""

import sys
from pathlib import Path

import seaglow
from seaglow.report.canvas import DIFFERENCE_LABEL, add_colorbar, panels
from seaglow.report.contamination import AFTER, BEFORE

maps = seaglow.open_campaign(sys.argv[1] if len(sys.argv) > 1 else "seaglow-demo").contamination
figure, axes = panels(1, 2, 3.0, width_in=13, share=True)
for ax, title, name in zip(axes.flat, (BEFORE, AFTER), ("residual", "corrected"), strict=True):
    seaglow.plot.world_map(maps[name], limit_k=0.8, colorbar=False, ax=ax).set(title=title, ylim=(-70, 75))
    ax.label_outer()
add_colorbar(axes[0, 0].collections[0], axes, DIFFERENCE_LABEL)
figure.savefig(Path(__file__).parents[1] / "docs/demo.png", dpi=110, metadata={"Software": None})
