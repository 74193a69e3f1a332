// Draws the data of gmdb/web/maps.py on a bundled Natural Earth base map.
import { symbols } from "./map-layers.js";
import { addSearch } from "./map-search.js";

const SHAKING = [[0.003, "#fff7bc"], [0.01, "#fee391"], [0.03, "#fec44f"], [0.1, "#fe9929"], [0.3, "#cc4c02"], [Infinity, "#662506"]];
const GRID_STEPS_DEG = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];
const MOST_TRIANGLES = 600; // beyond this, stations are dots on the canvas
const triangle = (fill, dashed) =>
  `<svg width="16" height="14" viewBox="0 0 16 14"><path d="M8 1 15 13H1Z" fill="${fill}" stroke="#1b2733" ${dashed ? 'stroke-dasharray="2 1.5"' : ""}/></svg>`;
const colour = (station) => (station.pga_g ? SHAKING.find(([limit]) => station.pga_g < limit)[1] : "#56b4e9");

// The longitude at which to cut the world: the middle of the widest empty stretch.
function westEdge(longitudes) {
  const sorted = longitudes.toSorted((a, b) => a - b);
  const gaps = sorted.map((lon, index) => (sorted[index + 1] ?? sorted[0] + 360) - lon);
  const widest = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)));
  return sorted[widest] + gaps[widest] / 2 - 360;
}

// Rings that cross the antimeridian are made continuous, and one around a pole is closed over it.
function unwrapped(ring) {
  let shift = 0;
  const points = ring.map(([lon, lat], index) => {
    if (index) shift -= 360 * Math.round((lon - ring[index - 1][0]) / 360);
    return [lat, lon + shift];
  });
  const pole = Math.sign(points[0][0]) * 90;
  return shift && ring[0][0] === ring.at(-1)[0] ? [...points, [pole, points.at(-1)[1]], [pole, points[0][1]]] : points;
}

async function addBaseMap(map, url) {
  const world = await (await fetch(url)).json();
  const renderer = L.canvas({ pane: "tilePane" });
  const rings = (name) => topojson.feature(world, world.objects[name]).features.flatMap(({ geometry }) =>
    (geometry?.type === "MultiPolygon" ? geometry.coordinates.flat() : (geometry?.coordinates ?? [])));
  const layers = [
    ["land", L.polygon, { fillColor: "#f7f5ef", fillOpacity: 1, color: "#a9bccb", weight: 0.8 }],
    ["subunits", L.polyline, { color: "#d8d4ca", weight: 0.7 }],
    ["countries", L.polyline, { color: "#b9bcbc", weight: 0.7 }],
    ["lakes", L.polygon, { fillColor: "#d9e8f2", fillOpacity: 1, color: "#a9bccb", weight: 0.5 }],
  ];
  for (const [name, shape, style] of layers) {
    const lines = rings(name).map(unwrapped);
    for (const shift of [-360, 0, 360]) {
      const copy = lines.map((line) => line.map(([lat, lon]) => [lat, lon + shift]));
      shape(copy, { ...style, renderer, interactive: false }).addTo(map);
    }
  }
  map.attributionControl.addAttribution("Natural Earth");
}

function addGraticule(map) {
  const layer = L.layerGroup().addTo(map);
  const draw = () => {
    layer.clearLayers();
    const view = map.getBounds();
    const [south, north, west, east] = [Math.max(view.getSouth(), -85), Math.min(view.getNorth(), 85), view.getWest(), view.getEast()];
    const step = GRID_STEPS_DEG.find((size) => (east - west) / size <= Math.max(4, map.getSize().x / 110)) ?? 90;
    const add = (ends, degrees, letters, iconAnchor) => {
      const text = `${+Math.abs(degrees).toFixed(2)}°${Math.abs(degrees) < 1e-9 ? "" : letters[+(degrees < 0)]}`;
      L.polyline(ends, { color: "#8a96a3", opacity: 0.25, weight: 0.6, interactive: false }).addTo(layer).bringToBack();
      const icon = L.divIcon({ className: "grid-label", html: text, iconSize: null, iconAnchor });
      L.marker(ends[0], { icon, interactive: false, keyboard: false }).addTo(layer);
    };
    for (let lat = Math.ceil(south / step) * step; lat < north; lat += step) add([[lat, west], [lat, east]], lat, "NS", [-3, 16]);
    for (let lon = Math.ceil(west / step) * step; lon < east; lon += step) add([[north, lon], [south, lon]], L.Util.wrapNum(lon, [-180, 180]), "EW", [-3, 0]);
  };
  map.on("moveend", draw);
  draw();
}

function addKey(map, { events, stations, outlines }) {
  const rows = [];
  if (events.length) rows.push('<svg width="16" height="14"><circle cx="8" cy="7" r="5.5" fill="#cc79a7" stroke="#7a2d5a"/></svg>Epicentre');
  if (outlines.length) rows.push('<svg width="16" height="14"><path d="M1 7H15" stroke="#7a2d5a" stroke-width="3"/></svg>Rupture');
  if (stations.some((station) => station.pga_g)) rows.push("PGA:");
  SHAKING.forEach(([limit, fill], index) => {
    const range = limit === Infinity ? `≥ ${SHAKING[index - 1][0]}` : index ? `${SHAKING[index - 1][0]}–${limit}` : `&lt; ${limit}`;
    if (stations.some((station) => colour(station) === fill)) rows.push(`${triangle(fill)}${range} g`);
  });
  if (stations.some((station) => !station.pga_g)) rows.push(`${triangle("#56b4e9")}Station`);
  if (stations.some((station) => station.approximate)) rows.push(`${triangle("#fff", true)}By distance and azimuth`);
  const key = L.control({ position: "bottomright" });
  key.onAdd = () => Object.assign(L.DomUtil.create("div", "key"), { innerHTML: rows.map((row) => `<span>${row}</span>`).join("") });
  return key.addTo(map).getContainer();
}

for (const element of document.querySelectorAll(".map")) {
  const data = JSON.parse(element.querySelector("script").textContent);
  const vertices = data.outlines.flat().map(([lon, lat]) => ({ lat, lon }));
  const places = [...data.events, ...data.stations, ...vertices, ...data.layers.flatMap((layer) => (layer.is_shown ? layer.marks : []))];
  const west = westEdge(places.map((place) => place.lon));
  const at = ({ lat, lon }) => [lat, L.Util.wrapNum(lon, [west, west + 360])];

  const map = L.map(element, { preferCanvas: true, scrollWheelZoom: false, zoomControl: false, zoomSnap: 0.25, minZoom: 0.5, maxZoom: 14 });
  map.attributionControl.setPrefix("Leaflet");
  const key = addKey(map, data);
  const keyHeight = Math.max(key.offsetHeight, 28);
  map.fitBounds(places.map(at), { paddingTopLeft: [45, 30], paddingBottomRight: [55, keyHeight + 45], maxZoom: places.length > 1 ? 12 : 6 });
  map.once("click", () => map.scrollWheelZoom.enable());
  L.control.zoom({ position: "topright" }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  if (data.tiles.url) L.tileLayer(data.tiles.url, { attribution: data.tiles.attribution }).addTo(map);
  else addBaseMap(map, element.dataset.baseMap).then(() => (element.dataset.drawn = "yes"));
  addGraticule(map);
  if (element.dataset.searchForm) addSearch(map, document.getElementById(element.dataset.searchForm), at);

  const link = (marker, place, group = map) => {
    const label = Object.assign(document.createElement("span"), { textContent: place.label });
    marker.bindTooltip(label).on("click", () => place.url && location.assign(place.url)).addTo(group);
  };
  for (const outline of data.outlines) {
    L.polyline(outline.map(([lon, lat]) => at({ lat, lon })), { color: "#7a2d5a", weight: 3, interactive: false }).addTo(map);
  }
  for (const event of data.events.toReversed()) {
    const radius = Math.max(2, 1.4 ** (event.magnitude ?? 3));
    link(L.circleMarker(at(event), { radius, color: "#7a2d5a", weight: 0.8, fillColor: "#cc79a7", fillOpacity: 0.7 }), event);
  }
  for (const station of data.stations) {
    const icon = L.divIcon({ className: "", html: triangle(colour(station), station.approximate), iconSize: [16, 14] });
    const dot = { radius: 3, color: "#1b2733", weight: 0.5, fillColor: colour(station), fillOpacity: 1 };
    link(data.stations.length > MOST_TRIANGLES ? L.circleMarker(at(station), dot) : L.marker(at(station), { icon, keyboard: false }), station);
  }

  const overlays = {};
  for (const layer of data.layers) {
    const [group, drawn] = [L.featureGroup(), symbols(layer)];
    for (const mark of layer.marks) {
      const icon = L.divIcon({ className: "", html: drawn.of(mark), iconSize: [20, 20] });
      link(L.marker(at(mark), { icon, keyboard: false, zIndexOffset: mark.azimuth_deg === null ? 500 : 1000 }), mark, group);
    }
    const entries = drawn.key.map((innerHTML) => Object.assign(document.createElement("span"), { innerHTML }));
    group.on("add", () => key.append(...entries)).on("remove", () => entries.forEach((entry) => entry.remove()));
    if (layer.is_shown) group.addTo(map);
    else group.on("add", () => map.fitBounds(group.getBounds(), { padding: [70, 70], maxZoom: 8 }));
    overlays[layer.title] = group;
  }
  if (data.layers.length > 1 || data.layers.some((layer) => !layer.is_shown)) {
    L.control.layers(null, overlays, { collapsed: false, position: "topleft" }).addTo(map);
  }
}
