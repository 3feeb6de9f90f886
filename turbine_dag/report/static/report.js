// Draws each chart only when it nears the screen, so that a page with dozens opens at once.

const axis = () => ({ automargin: true, gridcolor: "#eceff3", zeroline: false, title: { standoff: 8 } });
const houseStyle = () => ({
  font: { family: "system-ui, sans-serif", size: 12, color: "#3c4753" },
  colorway: ["#2563a8", "#d98a00", "#2e8555", "#c0392b", "#7b5ea7", "#8a94a0"],
  margin: { l: 10, r: 10, t: 10, b: 10 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
  hovermode: "closest",
  hoverlabel: { namelength: -1 },
  xaxis: axis(),
  yaxis: axis(),
});

const isPlainObject = (value) => value?.constructor === Object;

function merge(base, changes) {
  for (const [key, value] of Object.entries(changes)) {
    base[key] = isPlainObject(value) && isPlainObject(base[key]) ? merge(base[key], value) : value;
  }
  return base;
}

function draw(chart, size = {}) {
  watcher.unobserve(chart);
  const { data, layouts } = JSON.parse(chart.nextElementSibling.textContent);
  const layout = [...layouts, size].reduce(merge, houseStyle());
  Plotly.newPlot(chart, data, layout, { displayModeBar: false, responsive: true });
}

const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "300px" },
);
const charts = [...document.querySelectorAll(".chart")];
charts.forEach((chart) => watcher.observe(chart));

// The printed layout does not exist yet when printing starts, so these widths follow report.css.
const printedWidth = (chart) => (chart.closest(".grid")?.children.length > 1 ? 450 : 940);
const unfolded = () => charts.filter((chart) => !chart.closest("details:not([open])"));
addEventListener("beforeprint", () => unfolded().forEach((chart) => draw(chart, { width: printedWidth(chart) })));
addEventListener("afterprint", () => unfolded().forEach((chart) => draw(chart)));

document.getElementById("turbines")?.addEventListener("change", (event) => {
  if (event.target.value) location.href = event.target.value;
});
