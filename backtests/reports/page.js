"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: "reset",
  // Listed in full, so that no version of Plotly can add a button that uploads the data.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const zoomGroups = new Map();

async function draw(figure) {
  const { traces, layout, zoomsWith } = JSON.parse(figure.querySelector("script").textContent);
  const chart = figure.querySelector(".chart");
  const menu = figure.querySelector("select");
  const chosen = () =>
    traces.filter((trace) => trace.meta === undefined || trace.meta === (menu?.selectedIndex ?? 0));
  await Plotly.newPlot(chart, chosen(), layout, CONFIG);
  menu?.addEventListener("change", () => Plotly.react(chart, chosen(), chart.layout, CONFIG));
  if (zoomsWith !== null) zoomTogether(chart, zoomsWith);
}

function zoomTogether(chart, name) {
  if (!zoomGroups.has(name)) zoomGroups.set(name, []);
  const group = zoomGroups.get(name);
  group.push(chart);
  chart.on("plotly_relayout", () => {
    const range = chart.layout.xaxis.range;
    for (const other of group) {
      // Unlike relayout, update sends no event that would come back here.
      if (String(other.layout.xaxis.range) !== String(range)) {
        Plotly.update(other, {}, { "xaxis.range": [...range] });
      }
    }
  });
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const before = heading.getAttribute("aria-sort");
  const rising = before ? before === "descending" : heading.cellIndex === 0;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");

  const keyOf = (row) => {
    const { number, text } = row.cells[heading.cellIndex].dataset;
    return number === undefined ? text : Number(number);
  };
  const compare = (a, b) => {
    // What is undefined goes last either way.
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    const order = typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true });
    return rising ? order : -order;
  };
  body.append(...[...body.rows].sort((a, b) => compare(keyOf(a), keyOf(b))));
}

for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

(async () => {
  for (const figure of document.querySelectorAll("figure")) {
    await draw(figure);
    await new Promise((resume) => setTimeout(resume)); // The page can be read meanwhile.
  }
  document.body.dataset.drawn = "all";
})();
