// Shows the box or circle of a search on its map, and lets a new one be drawn.

const STYLE = { color: "#d55e00", weight: 2, fillOpacity: 0.05, interactive: false };
const BOX = ["min_latitude", "max_latitude", "min_longitude", "max_longitude"];
const CIRCLE = ["latitude", "longitude", "radius_km"];
const wrapped = (lon) => L.Util.wrapNum(lon, [-180, 180], true);
const clamped = (lat) => Math.max(-90, Math.min(90, lat));

const SHAPES = {
  box: {
    draw: (from, to) => L.rectangle([from, to], STYLE),
    values(from, to) {
      const area = L.latLngBounds(from, to);
      const edges = area.getEast() - area.getWest() >= 360 ? [-180, 180] : [wrapped(area.getWest()), wrapped(area.getEast())];
      return [clamped(area.getSouth()), clamped(area.getNorth()), ...edges].map((value, index) => [BOX[index], value]);
    },
  },
  circle: {
    draw: (from, to) => L.circle(from, { ...STYLE, radius: from.distanceTo(to) }),
    values: (from, to) => [from.lat, wrapped(from.lng), from.distanceTo(to) / 1000].map((value, index) => [CIRCLE[index], value]),
  },
};

export function addSearch(map, form, at) {
  const numbers = (names) => names.map((name) => Number.parseFloat(form.elements[name].value));
  const [south, north, west, east] = numbers(BOX);
  const [lat, lon, radius] = numbers(CIRCLE);
  if (![south, north, west, east].some(Number.isNaN)) {
    const width = east - west + 360 * (east < west);
    const middle = at({ lat: south, lon: west + width / 2 })[1];
    L.rectangle([[south, middle - width / 2], [north, middle + width / 2]], STYLE).addTo(map);
  }
  if (![lat, lon, radius].some(Number.isNaN)) L.circle(at({ lat, lon }), { ...STYLE, radius: 1000 * radius }).addTo(map);

  const surface = map.getContainer();
  let shape, from, drawn;
  const control = L.control({ position: "topleft" });
  control.onAdd = () => {
    const bar = L.DomUtil.create("div", "actions");
    for (const name of Object.keys(SHAPES)) {
      const button = Object.assign(L.DomUtil.create("button", "button", bar), { type: "button", textContent: `Draw a ${name}`, ariaPressed: "false" });
      button.addEventListener("click", () => {
        shape = shape === SHAPES[name] ? null : SHAPES[name];
        for (const other of bar.children) other.ariaPressed = String(other === button && Boolean(shape));
        surface.classList.toggle("drawing", Boolean(shape));
        map.dragging[shape ? "disable" : "enable"]();
      });
    }
    L.DomEvent.on(bar, "pointerdown click", L.DomEvent.stopPropagation);
    return bar;
  };
  control.addTo(map);

  surface.addEventListener("pointerdown", (event) => {
    if (!shape || event.target.closest(".leaflet-control")) return;
    from = map.mouseEventToLatLng(event);
    surface.setPointerCapture(event.pointerId);
  });
  surface.addEventListener("pointermove", (event) => {
    if (!from) return;
    drawn?.remove();
    drawn = shape.draw(from, map.mouseEventToLatLng(event)).addTo(map);
  });
  surface.addEventListener("pointerup", (event) => {
    if (from && drawn) {
      for (const name of [...BOX, ...CIRCLE]) form.elements[name].value = "";
      for (const [name, value] of shape.values(from, map.mouseEventToLatLng(event))) form.elements[name].value = Number(value.toFixed(3));
      form.requestSubmit();
    }
    from = null;
  });
}
