// Results on the map: discs coloured by a value, and bars along a direction.

const SCALE = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"]; // viridis
const PIXELS_A_UNIT = 34;

const disc = (fill) => `<svg width="20" height="20"><circle cx="10" cy="10" r="8.5" fill="${fill}" stroke="#1b2733"/></svg>`;
const bar = (length, azimuth, colour, width) =>
  `<svg width="20" height="20" overflow="visible"><path d="M10 ${10 - length / 2}v${length}" transform="rotate(${azimuth} 10 10)" stroke="${colour}" stroke-width="${width}" stroke-linecap="round"/></svg>`;
const ring = (colour) => `<svg width="20" height="20"><circle cx="10" cy="10" r="5" fill="#fff" stroke="${colour}" stroke-width="2"/></svg>`;

// The symbol of each mark, and the entries that explain them in the key.
export function symbols(layer) {
  const values = layer.marks.map((mark) => mark.value).filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const hasBars = layer.marks.some((mark) => mark.azimuth_deg !== null);
  const isEmpty = (mark) => mark.value === null && mark.azimuth_deg === null;
  const shade = (value) => SCALE[high > low ? Math.round(((value - low) / (high - low)) * (SCALE.length - 1)) : 2];
  const of = (mark) => {
    if (isEmpty(mark)) return ring(hasBars ? layer.colour : "#8a96a3");
    if (!hasBars) return disc(shade(mark.value));
    return bar(mark.value === null ? 20 : mark.value * PIXELS_A_UNIT, mark.azimuth_deg, layer.colour, mark.value === null ? 1.6 : 4);
  };
  const key = [];
  if (hasBars) {
    const sample = `<svg width="${values.length ? PIXELS_A_UNIT : 20}" height="14"><path d="M0 7H99" stroke="${layer.colour}" stroke-width="${values.length ? 4 : 1.6}"/></svg>`;
    key.push(sample + layer.title + (values.length ? `, 1 ${layer.unit}` : ""));
  } else if (values.length) {
    const swatches = SCALE.map((fill, index) => `<rect x="${index * 12}" y="2" width="12" height="11" fill="${fill}"/>`).join("");
    const ends = [low, high].map((value) => value.toPrecision(3));
    key.push(high > low ? `${layer.title}: ${ends[0]} <svg width="72" height="14">${swatches}</svg>${ends[1]} ${layer.unit}` : `${layer.title}: ${ends[0]} ${layer.unit}`);
  }
  if (layer.marks.some(isEmpty)) key.push(of(layer.marks.find(isEmpty)) + (layer.unit === "s" ? "Null" : "Not resolved"));
  return { of, key };
}
