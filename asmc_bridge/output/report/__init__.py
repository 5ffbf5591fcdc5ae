"""`report.html`: one file that works offline.

Python writes the text and describes each figure as plain data. Plotly's JavaScript, copied in
from the installed package, draws them when the page is opened, so a run pays almost nothing.

## report.html

`run`, `compare` and `select` each write one page of about 5 MB that works offline. The answer and
the warnings come first.

- `run`: The consensus with supports, dated and with age intervals for a clock model; the likeliest
  topologies, tree space and uncertain taxa; each parameter's posterior and prior; the spread of log
  Z; the schedule and ESS, or the chains of `mcmc`; each move's acceptance and cost along φ.
- `compare`: log Z in each repeat; split against split for each pair of methods; the trees'
  likelihoods and distances; each method's first repeat, as for `run`.
- `select`: The Bayes factors; the best model's tree and parameters; each model, as for `run`.

Each ends with a methods paragraph to paste into a paper. Point at a node for its support's error
and its length or age, or open the table under the tree. Read the paragraph before you paste it: it
says in brackets if there were warnings.

- **Save SVG** downloads a figure. **Save PDF** opens the print dialog with that figure alone, on a
  page of its size: choose "Save as PDF". Both are vector graphics. Only Chromium is tested.
- The browser draws the figures with Plotly, whose script is copied into the page from the installed
  package. Everything else reads without JavaScript.
- Names are never read as markup. In the tree, one of more than about 90 characters loses its
  middle. In the page's tables, names are guarded like those in the [files](#tables).

## Reading a large tree

With more than 40 taxa the tree opens in a viewer. With fewer, the viewer is under "Search, zoom and
reroot".

- **Find taxa**: Type part of a name. Enter goes to the next match, and Shift-Enter back.
- **Zoom**: **−**, **+**, or **Fit** for the whole tree. When rows are too low to read, only matches
  are named.
- **Collapse weak clades**: Move **Collapse below**. Branches of lower probability go, and the other
  nodes stay in place.
- **Hide a clade**: Click its branch, and then **Fold clade**.
- **Reroot**: Click a branch or a name, and then **Root here**. Supports stay with their branches. A
  clock tree keeps its root.
- **See the maximum clade credibility tree**: Choose it in the menu.
- **Keep the view**: **Save SVG**.
"""

from asmc_bridge.output.report.comparison import comparison_html
from asmc_bridge.output.report.run import run_html
from asmc_bridge.output.report.selection import selection_html

__all__ = ["comparison_html", "run_html", "selection_html"]
