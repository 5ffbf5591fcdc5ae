"use strict";

// Draws the trees of report/viewer.py. A branch is known by the node below it in the tree as given,
// so its length and support stay with it when the root moves.

const SVG = "http://www.w3.org/2000/svg";
const [INK, MARK, SELECTED, SUPPORT] = ["#1f2933", "#d55e00", "#1f6fb2", "#9a4300"];
// In pixels. Names are left out of rows that are too low to be read, unless they were searched for.
const [USUAL_ROW, LOWEST_NAMED_ROW, HIGHEST_ROW, MARGIN, FOOT, WINDOW] = [15, 8, 45, 14, 30, 638];

function element(parent, tag, attributes, text = "") {
  const made = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// The nodes from the root down, each with its `children`, its `x`, and the `branch` above it.
// The root is halfway along `rootBranch`, if that is given. Weaker branches than `least` are removed.
function arrange(tree, taxa, rootBranch, least) {
  const last = tree.parents.length - 1;
  const links = tree.parents.map(() => []);
  tree.lengths.forEach((length, branch) => {
    const ends = [branch, tree.parents[branch]];
    if (branch === rootBranch) links.push(ends.map((to) => ({ to, branch, length: length / 2 })));
    else ends.forEach((end, i) => links[end].push({ to: ends[1 - i], branch, length }));
  });
  const nodes = [{ id: rootBranch === null ? last : last + 1, x: 0, children: [] }];
  for (const node of nodes) {
    for (const { to, branch, length } of links[node.id]) {
      if (branch === node.branch) continue;
      const weak = to >= taxa && branch >= taxa && tree.supports[branch] < least;
      const parent = node.weak ? node.parent : node;
      const child = { id: to, branch, x: node.x + length, parent, weak, children: [] };
      nodes.push(child);
      if (!weak) parent.children.push(child);
    }
  }
  const kept = nodes.filter((node) => !node.weak);
  for (const node of kept.toReversed()) {
    node.children.sort((a, b) => a.size - b.size);
    node.size = node.children.reduce((sum, child) => sum + child.size, 0) || 1;
    node.reach = node.children.reduce((most, child) => Math.max(most, child.reach), node.x);
    node.first = node.children[0]?.first ?? node.id;
  }
  return kept;
}

// The nodes that are not inside a folded clade, in the order of the page, each with its `row`.
function place(root, folded) {
  const shown = [];
  let rows = 0;
  for (const waiting = [root]; waiting.length; ) {
    const node = waiting.pop();
    shown.push(node);
    node.open = node.children.length > 0 && !folded.has(node.id);
    if (node.open) waiting.push(...node.children.toReversed());
    else node.row = rows++;
  }
  for (const node of shown.toReversed())
    if (node.open) node.row = (node.children[0].row + node.children.at(-1).row) / 2;
  return { shown, rows };
}

class TreeViewer {
  constructor(box) {
    Object.assign(this, JSON.parse(box.querySelector("script").textContent));
    this.window = box.querySelector(".window");
    this.controls = Object.fromEntries([...box.querySelectorAll("[name]")].map((c) => [c.name, c]));
    const { tree, search, least } = this.controls;
    tree.append(...this.trees.map(({ title }) => new Option(title)));
    tree.onchange = () => this.reset();
    least.oninput = () => this.draw();
    search.oninput = () => this.find(0);
    search.onkeydown = ({ key, shiftKey }) => {
      if (key === "Enter") this.find(this.turn + (shiftKey ? -1 : 1));
    };
    const clicks = {
      in: () => this.zoom(this.rowHeight * 1.4),
      out: () => this.zoom(this.rowHeight / 1.4),
      fit: () => this.zoom(0),
      fold: () => this.fold(),
      root: () => this.reroot(),
      reset: () => this.reset(),
      save: () => download(new XMLSerializer().serializeToString(this.svg), "tree.svg"),
    };
    for (const [name, action] of Object.entries(clicks)) this.controls[name].onclick = action;
    this.controls.root.hidden = this.rooted;
    this.window.onclick = ({ target }) => {
      this.selected = Number(target.dataset.node ?? NaN);
      this.draw();
    };
    this.reset();
  }

  reset() {
    Object.assign(this, { rootBranch: null, selected: NaN, folded: new Set(), rowHeight: USUAL_ROW });
    this.controls.least.value = 0;
    this.window.scrollTo(0, 0);
    this.find(0);
  }

  // Marks the taxa that match, unfolds them, and goes to one.
  find(turn) {
    const plain = (text) => text.toLowerCase().replaceAll("_", " ");
    const wanted = plain(this.controls.search.value).trim();
    this.matches = (taxon) => wanted !== "" && plain(this.taxa[taxon] ?? "").includes(wanted);
    for (const tip of this.arranged().filter(({ id }) => this.matches(id)))
      for (let node = tip; node; node = node.parent) this.folded.delete(node.id);
    this.draw();
    const found = this.shown.filter(({ id }) => this.matches(id));
    this.turn = found.length ? (turn + found.length) % found.length : 0;
    this.controls.found.value = found.length ? `${this.turn + 1} of ${found.length}` : wanted && "none";
    if (found.length) this.centre(found[this.turn].row, found[this.turn].x);
  }

  zoom(rowHeight) {
    const middle = (this.window.scrollTop + this.window.clientHeight / 2 - MARGIN) / this.rowHeight;
    const fitting = Math.min((WINDOW - MARGIN - FOOT) / this.rows, USUAL_ROW);
    this.rowHeight = Math.min(Math.max(rowHeight, fitting), HIGHEST_ROW);
    this.draw();
    this.centre(middle - 0.5);
  }

  fold() {
    if (!this.folded.delete(this.selected)) this.folded.add(this.selected);
    this.draw();
  }

  reroot() {
    this.rootBranch = this.shown.find(({ id }) => id === this.selected).branch;
    this.selected = NaN;
    this.folded.clear();
    this.draw();
    this.window.scrollTo(0, 0);
  }

  centre(row, x) {
    this.window.scrollTop = MARGIN + (row + 0.5) * this.rowHeight - this.window.clientHeight / 2;
    if (x !== undefined) this.window.scrollLeft = x * this.scale - this.window.clientWidth / 3;
  }

  get tree() {
    return this.trees[this.controls.tree.selectedIndex];
  }

  arranged() {
    return arrange(this.tree, this.taxa.length, this.rootBranch, Number(this.controls.least.value));
  }

  name(node) {
    const first = this.taxa[node.first];
    return node.size === 1 ? first : `${first} and ${node.size - 1} more`;
  }

  draw() {
    const [root] = this.arranged();
    Object.assign(this, place(root, this.folded));
    const { shown, rows, rowHeight, tree, controls } = this;
    const size = Math.min(rowHeight - 3, 13);
    const context = new OffscreenCanvas(1, 1).getContext("2d");
    context.font = "bold 13px Helvetica, Arial, sans-serif";
    const widths = shown.map((node) => (node.open ? 0 : context.measureText(this.name(node)).width));
    const names = widths.reduce((a, b) => Math.max(a, b)) + 2 * MARGIN + 30;
    // Beyond the usual height of a row, the tree is stretched sideways too.
    const across = Math.max(this.window.clientWidth - names, 280) * Math.max(rowHeight / USUAL_ROW, 1);
    this.scale = across / (root.reach || 1);
    const [width, height] = [across + names, MARGIN + rows * rowHeight + FOOT].map(Math.floor);
    const X = (x) => MARGIN + 24 + x * this.scale;
    const Y = (row) => MARGIN + (row + 0.5) * rowHeight;

    const drawing = document.createDocumentFragment();
    this.svg = element(drawing, "svg", { width, height, "font-family": "Helvetica, Arial, sans-serif" });
    const [lines, texts] = [{ fill: "none", stroke: INK }, { "dominant-baseline": "central" }].map(
      (attributes) => element(this.svg, "g", attributes),
    );
    for (const node of shown) {
      const [x, y, chosen] = [X(node.x), Y(node.row), node.id === this.selected];
      const target = { "data-node": node.id };
      if (node.open) element(lines, "path", { d: `M${x},${Y(node.children[0].row)}V${Y(node.children.at(-1).row)}` });
      if (!node.parent) continue;
      const d = `M${X(node.parent.x)},${y}H${x}`;
      element(lines, "path", { d, ...(chosen && { stroke: SELECTED, "stroke-width": 4 }) });
      const reach = { stroke: "transparent", "stroke-width": Math.min(rowHeight, 10), "stroke-linecap": "round" };
      element(lines, "path", { d, ...reach, ...target });
      if (node.open) {
        const label = node.branch < this.taxa.length ? "1.00" : tree.labels[node.branch];
        if (label === "1.00" || rowHeight < LOWEST_NAMED_ROW) continue;
        const halo = { stroke: "white", "stroke-width": 2, "paint-order": "stroke" };
        const font = { "font-size": size - 2, "text-anchor": "end", fill: SUPPORT, class: "support" };
        element(texts, "text", { x: x - 2, y: y - size / 2, ...font, ...halo, ...target }, label);
        continue;
      }
      const end = X(node.reach);
      if (node.size > 1) {
        const d = `M${x},${y}L${end},${y - 0.45 * rowHeight}v${0.9 * rowHeight}Z`;
        element(lines, "path", { d, fill: "#b5d2ea", ...target });
      }
      const marked = this.matches(node.id) || chosen;
      if (!marked && rowHeight < LOWEST_NAMED_ROW) continue;
      const font = marked
        ? { "font-size": Math.max(size, 11), "font-weight": "bold", fill: chosen ? SELECTED : MARK }
        : { "font-size": size, fill: INK };
      element(texts, "text", { x: end + 4, y, class: "name", ...font, ...target }, this.name(node));
    }
    if (this.unit && root.reach > 0) {
      const [bar, y] = [10 ** Math.floor(Math.log10(root.reach / 2)), height - FOOT / 2];
      element(lines, "path", { d: `M${X(0)},${y}H${X(bar)}` });
      element(texts, "text", { x: X(bar) + 6, y, "font-size": 11 }, `${+bar.toPrecision(1)} ${this.unit}`);
    }
    this.window.replaceChildren(drawing);

    const node = shown.find(({ id }) => id === this.selected);
    controls.threshold.value = Number(controls.least.value).toFixed(2);
    controls.root.disabled = !node;
    controls.fold.disabled = !(node?.size > 1);
    controls.fold.textContent = this.folded.has(this.selected) ? "Unfold clade" : "Fold clade";
    const support = node?.branch >= this.taxa.length && `probability ${tree.labels[node.branch]}`;
    controls.selected.value = node
      ? [this.name(node), support, tree.notes[node.branch]].filter(Boolean).join(" · ")
      : "Nothing is selected. A branch without a number has a probability of 1.00.";
  }
}

// A viewer is made when it is first shown, since it needs to know its width.
function startViewers() {
  for (const box of document.querySelectorAll(".viewer:not([data-drawn], details:not([open]) *)")) {
    new TreeViewer(box);
    box.dataset.drawn = "";
  }
}

addEventListener("toggle", startViewers, true);
startViewers();
