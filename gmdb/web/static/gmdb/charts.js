// Draws the figures of gmdb/runs/results.py with Plotly.

export const PALETTE = JSON.parse(document.getElementById("palette").textContent);
export const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b2733" };
export const AXIS = { gridcolor: "#edf0f3", linecolor: "#8a96a3", showline: true, zeroline: false, ticks: "outside", tickcolor: "#8a96a3", automargin: true, exponentformat: "power" };
const SURFACE = ["#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494", "#081d58"].map((colour, index) => [index / 8, colour]);
export const config = (filename) => ({
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { filename, scale: 3 },
});

// Plotly reads tags in its labels, and these may hold users' text.
export const literal = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function traces(series) {
  const color = PALETTE[series.colour % PALETTE.length];
  const shared = { name: literal(series.label), x: series.x, y: series.y, hovertemplate: "%{x:.4~g}, %{y:.3~g}" };
  if (series.names) {
    shared.text = series.names.map(literal);
    shared.hovertemplate = "%{text}<br>%{x:.4~g}, %{y:.3~g}<extra></extra>";
  }
  if (series.lower) {
    const reach = (ends) => ends.map((end, index) => (end === null ? 0 : Math.abs(end - series.y[index])));
    shared.error_y = { array: reach(series.upper), arrayminus: reach(series.lower), color, thickness: 1, width: 0 };
  }
  switch (series.style) {
    case "surface":
      return {
        type: "heatmap", x: series.x, y: series.y, z: series.z, zsmooth: "best", name: "", colorscale: SURFACE,
        colorbar: { title: { text: shared.name, side: "right" }, thickness: 10, outlinewidth: 0, xpad: 4 },
        hovertemplate: "%{x:.4~g}, %{y:.3~g}: %{z:.2f}<extra></extra>",
      };
    case "band":
    case "fill":
      return {
        name: shared.name, x: [...series.x, ...series.x.toReversed()], y: [...series.y, ...series.upper.toReversed()],
        mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: color + (series.style === "band" ? "30" : "d9"), hoverinfo: "skip",
      };
    case "points":
      return { ...shared, mode: "markers", marker: { color, size: 9, line: { color: "#fff", width: 1 } } };
    case "open points":
      return { ...shared, mode: "markers", marker: { color, size: 7, symbol: "square-open", line: { width: 1.6 } } };
    case "thin":
      return { ...shared, mode: "lines", line: { color, width: 1 }, opacity: 0.5 };
    case "cloud":
      return { ...shared, mode: "markers", marker: { color, size: 4, opacity: 0.3 }, ...(series.names ? {} : { hoverinfo: "skip", hovertemplate: null }) };
    default:
      return { ...shared, mode: "lines", line: { color, width: series.style === "dashed" ? 1.4 : 1.9, dash: series.style === "dashed" ? "dash" : "solid" } };
  }
}

function axis(wanted, values) {
  const layout = { ...AXIS, title: { text: literal(wanted.label), standoff: 8 }, type: wanted.log ? "log" : "linear" };
  if (wanted.limits) layout.range = wanted.log ? wanted.limits.map(Math.log10) : wanted.limits;
  if (wanted.tick_step) layout.dtick = wanted.tick_step;
  if (wanted.log) {
    // Whole numbers at each tick: Plotly's own lone digits between decades are easy to misread.
    const logs = values.filter((value) => value > 0).map(Math.log10);
    const decades = Math.max(...logs) - Math.min(...logs);
    const step = Math.max(1, Math.ceil(decades / 8));
    const leading = decades > 2.4 ? [1] : decades > 0.7 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 6, 8];
    const powers = Array.from({ length: 60 }, (_, index) => (index - 30) * step);
    const ticks = powers.flatMap((power) => leading.map((digit) => [digit, power]));
    const plain = Math.min(...logs) > -4.5 && Math.max(...logs) < 5;
    layout.tickvals = ticks.map(([digit, power]) => digit * 10 ** power);
    layout.ticktext = ticks.map(([digit, power]) =>
      plain ? String(Number(`${digit}e${power}`)) : `${digit === 1 ? "" : `${digit}×`}10<sup>${String(power).replace("-", "−")}</sup>`);
  }
  if (wanted.ticks) {
    layout.tickvals = wanted.ticks.map(([place]) => place);
    layout.ticktext = wanted.ticks.map(([, text]) => literal(text).replace("-", "-<br>"));
    layout.tickangle = 0;
  }
  return layout;
}

export const logAxis = (label, values) => axis({ label, log: true }, values);

function draw(element) {
  const figure = JSON.parse(element.querySelector("script").textContent);
  const all = (name) => figure.series.flatMap((series) => series[name]);
  const data = figure.series.map(traces);
  data.forEach((trace, index) => {
    trace.legendgroup = trace.name;
    trace.showlegend = trace.name !== "" && data.findIndex((other) => other.name === trace.name) === index;
  });
  const layout = {
    font: figure.gallery ? { ...FONT, size: 10 } : FONT,
    margin: { l: 56, r: 12, t: 8, b: 44 },
    xaxis: axis(figure.x, all("x")),
    yaxis: axis(figure.y, [...all("y"), ...all("upper"), ...all("lower")]),
    showlegend: true,
    legend: { traceorder: "normal", tracegroupgap: 0, orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    modebar: { orientation: "v" },
    hovermode: "closest",
  };
  if (figure.equal_axes) {
    Object.assign(layout.yaxis, { scaleanchor: "x", constrain: "domain" });
    layout.xaxis.constrain = "domain";
  }
  Plotly.newPlot(element, data, layout, config(figure.name));
}

// A gallery may hold hundreds of charts, so each waits until it comes near the screen.
const nearby = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach(({ target }) => (nearby.unobserve(target), draw(target))),
  { rootMargin: "2000px" },
);
for (const element of document.querySelectorAll(".chart")) {
  if (element.closest(".gallery")) nearby.observe(element);
  else draw(element);
}
