"use strict";

// Plotly's toolbar stays off: it has a button that uploads the figure.
const CONFIG = { displayModeBar: false, typesetMathJax: false };

async function draw(figure) {
  const chart = figure.querySelector(".chart");
  try {
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    await Plotly.newPlot(chart, data, layout, CONFIG);
  } catch (error) {
    chart.classList.add("failed");
    chart.textContent = `This figure could not be drawn: ${error}`;
    console.error(error);
  }
  figure.dataset.drawn = "";
}

// One at a time, so that the page shows and scrolls meanwhile.
let queue = Promise.resolve();
function drawVisible() {
  for (const figure of document.querySelectorAll("figure:not(details:not([open]) figure)")) {
    queue = queue
      .then(() => new Promise((resume) => setTimeout(resume)))
      .then(() => "drawn" in figure.dataset || draw(figure));
  }
}

function svgText(figure) {
  const options = { format: "svg", width: null, height: null, imageDataOnly: true };
  return Plotly.toImage(figure.querySelector(".chart"), options);
}

function download(svg, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  link.download = name;
  link.click();
}

const ACTIONS = {
  async svg(button) {
    const figure = button.closest("figure");
    download(await svgText(figure), `${figure.dataset.name}.svg`);
  },

  // The browser prints the figure alone on a page of its size, as vectors with their fonts.
  async pdf(button) {
    const figure = button.closest("figure");
    const svg = new DOMParser().parseFromString(await svgText(figure), "image/svg+xml");
    const [width, height] = ["width", "height"].map((s) => +svg.documentElement.getAttribute(s));
    const style = document.createElement("style");
    style.textContent = `@page { size: ${width + 2}px ${height + 2}px; margin: 0; }`;
    const sheet = document.createElement("div");
    sheet.id = "sheet";
    sheet.append(style, svg.documentElement);
    document.getElementById("sheet")?.remove();
    document.body.append(sheet);
    addEventListener("afterprint", () => sheet.remove(), { once: true });
    print();
  },

  async copy(button) {
    const text = button.previousElementSibling;
    getSelection().selectAllChildren(text);
    try {
      await navigator.clipboard.writeText(text.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected";
    }
  },
};

addEventListener("click", ({ target }) => ACTIONS[target.dataset?.action]?.(target));
addEventListener("toggle", drawVisible, true);
drawVisible();
