// A recording's components, one above another on a shared, zoomable time axis.
import { AXIS, FONT, PALETTE, config, literal } from "./charts.js";

const plot = document.querySelector(".seismograms");
const controls = document.querySelector("#trace-controls");
let latest = 0;

function markers(windows) {
  if (!windows) return [];
  const across = { xref: "x", yref: "paper", y0: 0, y1: 1, layer: "below" };
  const label = (text) => ({ text, textposition: "end", textangle: 0, xanchor: "left", yanchor: "top", padding: 2, font: { color: "#566573" } });
  const line = (time, text) => ({ ...across, type: "line", x0: time, x1: time, line: { color: "#8a96a3", width: 1, dash: "dot" }, label: label(text) });
  if (windows.phases) return Object.entries(windows.phases).map(([name, time]) => line(time, name));
  const noise = { ...across, type: "rect", x0: windows.start_s, x1: windows.split_s, fillcolor: "#8a96a318", line: { width: 0 } };
  const hasS = windows.s_s !== null && windows.s_s < windows.end_s;
  return [noise, line(windows.p_s, "P"), ...(hasS ? [line(windows.s_s, "S")] : [])];
}

async function draw() {
  const request = ++latest;
  const chosen = new URLSearchParams(new FormData(controls));
  const raw = chosen.get("quantity") === "raw";
  if (controls.frame) controls.frame.style.visibility = raw ? "hidden" : "";
  for (const link of document.querySelectorAll("#trace-downloads a")) link.search = chosen;
  const response = await fetch(`${plot.dataset.url}?${chosen}`);
  if (!response.ok) return plot.replaceChildren("The traces could not be loaded.");
  const { axis, windows, rows } = await response.json();
  if (request !== latest) return;

  const layout = {
    font: FONT,
    height: 70 + 135 * Math.max(rows.length, 1.5),
    margin: { l: 64, r: 12, t: 8, b: 44 },
    showlegend: false,
    shapes: markers(windows),
    annotations: [],
    uirevision: chosen.toString(),
    modebar: { orientation: "v" },
    xaxis: { ...AXIS, title: { text: axis, standoff: 8 }, anchor: rows.length > 1 ? `y${rows.length}` : "y", uirevision: String(raw) },
  };
  const peak = (row) => Math.max(...row.pieces.map((piece) => piece.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0)));
  const limit = 1.08 * Math.max(...rows.map(peak));
  const data = rows.flatMap((row, index) => {
    const suffix = index ? index + 1 : "";
    const [bottom, top] = [1 - (index + 0.93) / rows.length, 1 - index / rows.length];
    layout[`yaxis${suffix}`] = { ...AXIS, domain: [bottom, top], title: { text: literal(row.unit), standoff: 4 }, nticks: 5, range: raw ? undefined : [-limit, limit] };
    const text = `<b>${literal(row.label)}</b>` + (raw ? "" : `  peak ${peak(row) < 1e-3 ? peak(row).toExponential(2) : peak(row).toPrecision(3)} ${row.unit}`);
    layout.annotations.push({ text, xref: "paper", yref: "paper", x: 0.97, y: top, xanchor: "right", yanchor: "top", showarrow: false });
    return row.pieces.map((piece) => ({
      x0: piece.start_s, dx: piece.dt_s, y: piece.values, yaxis: `y${suffix}`, mode: "lines",
      line: { color: PALETTE[row.label === "Vertical" ? 2 : index], width: 0.9 },
      hovertemplate: `%{x:.3f} s, %{y:.4~g} ${literal(row.unit).replace("%", "&#37;")}<extra></extra>`,
    }));
  });
  plot.style.height = `${layout.height}px`;
  Plotly.react(plot, data, layout, config("traces"));
}

controls.addEventListener("change", draw);
draw();
