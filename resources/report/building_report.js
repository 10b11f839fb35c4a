
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent), { faces, buildings, windows, figures } = data;
const AFTER = "_after", MOST_ROWS = 200, UNCOLOURED = [190, 196, 204];
const RAMPS = { irradiation: "inferno", sun_hours: "inferno", vsc: "viridis", svf: "viridis", pv_yield: "inferno" };
const bytes = Uint8Array.from(atob(data.corners), (letter) => letter.charCodeAt(0));
const model = new Model(byId("model"), new Float32Array(bytes.buffer), data.ringSizes, data.ringCounts);
const everyFace = data.ringCounts.map((_, face) => face);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const title = (key) => figures[key][0] + (figures[key][1] ? ` (${figures[key][1]})` : "");

function rounded(value, key) {
  if (value === null || value === undefined) return "–";
  const digits = Math.abs(value) >= 100 ? 0 : key === "svf" ? 2 : 1;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const both = (table, key, row) => [key, key + AFTER].filter((name) => table[name]).map((name) => rounded(table[name][row], key)).join(" → ");

let isWaiting = false;
function redraw() {
  if (!isWaiting) requestAnimationFrame(() => ((isWaiting = false), model.draw()));
  isWaiting = true;
}

function colourModel() {
  const key = byId("quantity").value, state = data.proposal ? byId("state").value : "";
  const valuesOf = (table) => (table.number || []).map((_, row) => {
    const before = table[key]?.[row] ?? null, after = table[key + AFTER]?.[row] ?? null;
    if (state !== "loss") return state ? after : before;
    return before === null || after === null ? null : Math.max(before - after, 0);
  });
  const values = valuesOf(faces), known = values.filter((value) => value > 0).sort((one, other) => one - other);
  // Before and after share one scale, so that their colours can be compared.
  const scaled = state === "loss" ? known : [...faces[key], ...(faces[key + AFTER] || [])].filter(Boolean).sort((one, other) => one - other);
  const highest = scaled[Math.ceil(0.99 * (scaled.length - 1))] || 1;
  const ramp = data.ramps[state === "loss" ? "magma_reversed" : RAMPS[key]];
  const stops = ramp.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const colour = (value) => {
    if (value === null) return UNCOLOURED;
    const place = Math.min(value / highest, 1) * (stops.length - 1), low = Math.min(Math.floor(place), stops.length - 2);
    return stops[low].map((band, at) => Math.round(band + (place - low) * (stops[low + 1][at] - band)));
  };
  const paint = (table, own) => own.map((value, row) => table.status?.[row] !== (state ? "removed" : "added") && colour(value));
  model.colours = paint(faces, values);
  model.marks = paint(windows, valuesOf(windows));
  const bar = element("i", { className: "ramp" });
  bar.style.background = `linear-gradient(to right, ${ramp})`;
  const top = (scaled[scaled.length - 1] > highest ? "≥ " : "") + rounded(highest, key);
  byId("legend").replaceChildren((state === "loss" ? "Loss: " : "") + title(key), element("span", {}, "0", bar, top));
  model.draw();
}

function describe(heading, table, row) {
  const line = (label, text) => element("tr", {}, element("td", {}, label), element("td", {}, text));
  const lines = Object.keys(figures).filter((key) => table[key]).map((key) => line(title(key), both(table, key, row)));
  if (table.status) lines.push(line("Status", table.status[row] + (table.affected[row] ? ", affected" : "")));
  if (table.covered?.[row] < 1) lines.push(line("Covered by the rasters", `${Math.round(100 * table.covered[row])}%`));
  byId("chosen").replaceChildren(element("h2", {}, heading), element("table", {}, ...lines));
}

function showBuilding(row) {
  const own = everyFace.filter((face) => faces.number[face] === buildings.number[row]);
  describe(buildings.building[row], buildings, row);
  if (own.length) model.frame(own, 60);
  else byId("chosen").append(element("p", { className: "note" }, "It is not in the model."));
  model.chosen = (face) => faces.number[face] === buildings.number[row];
}

function showWindow(row) {
  describe(`Window ${windows.window[row]}, ${windows.building[row]}`, windows, row);
  model.chosen = () => false;
}

function goToWindow(row) {
  showWindow(row);
  const at = 3 * (model.firstMark + row);
  Object.assign(model, { middle: [...model.corners.subarray(at, at + 3)], span: 60, turn: ((windows.azimuth[row] + 180) * Math.PI) / 180 });
}

function rank(id, table, nameKey, keys, show) {
  if (!table.number?.length) return void (byId(id).hidden = true);
  const search = element("input", { type: "search", placeholder: "Find by name", ariaLabel: "Find by name" });
  const holder = element("div", { className: "scroll" }), note = element("p", { className: "note" });
  const names = table[nameKey].map(plainly);
  let sorted = keys[0], sign = id === "windows" ? 1 : -1;
  function list() {
    const values = table[sorted + AFTER] || table[sorted], wanted = plainly(search.value);
    const ranked = names.map((_, row) => row).sort((a, b) => (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]));
    const found = ranked.map((row, place) => [row, place + 1]).filter(([row]) => names[row].includes(wanted));
    const heads = keys.map((key) => {
      const onclick = () => (([sorted, sign] = [key, key === sorted ? -sign : -1]), list(), holder.querySelector("[aria-sort] button").focus());
      const head = element("th", {}, element("button", { onclick }, title(key) + (key === sorted ? (sign < 0 ? " ▾" : " ▴") : "")));
      if (key === sorted) head.setAttribute("aria-sort", sign < 0 ? "descending" : "ascending");
      return head;
    });
    const rows = found.slice(0, MOST_ROWS).map(([row, place]) => {
      const onclick = () => (show(row), model.draw(), model.canvas.scrollIntoView({ block: "nearest" }));
      const cells = [String(place), ...keys.map((key) => both(table, key, row))];
      if (table.status) cells.push(table.affected[row] ? "affected" : table.status[row]);
      return element("tr", {}, element("td", {}, element("button", { onclick }, table[nameKey][row])), ...cells.map((text) => element("td", {}, text)));
    });
    const head = element("tr", {}, element("th", {}, "Name"), element("th", {}, "Rank"), ...heads, ...(table.status ? [element("th", {}, "Status")] : []));
    holder.replaceChildren(element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)));
    note.textContent = found.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${found.length.toLocaleString("en")} are listed. Sort or search for others.` : "";
  }
  search.oninput = list;
  byId(id).append(element("p", { className: "tools" }, search), holder, note);
  list();
}

function listen(canvas) {
  const zoom = (factor) => ((model.span = Math.min(Math.max(model.span * factor, 2), 1e5)), redraw());
  const turn = (right, down) => ((model.turn += right), (model.lift = Math.min(Math.max(model.lift + down, 0), Math.PI / 2)), redraw());
  const pointers = new Map();
  let dragged = 0;
  canvas.onpointerdown = (event) => (pointers.set(event.pointerId, event), canvas.setPointerCapture(event.pointerId), (dragged = 0));
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const right = event.clientX - last.clientX, down = event.clientY - last.clientY, ratio = canvas.width / canvas.clientWidth;
    const other = [...pointers.values()].find((one) => one !== last);
    const gap = (one) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
    pointers.set(event.pointerId, event);
    dragged += Math.hypot(right, down);
    if (!other && !event.shiftKey && event.buttons === 1) return turn(right / 200, down / 200);
    model.move((right * ratio) / pointers.size, (down * ratio) / pointers.size);
    zoom(other ? gap(last) / gap(event) : 1);
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.addEventListener("wheel", (event) => (event.preventDefault(), zoom(event.deltaY > 0 ? 1.15 : 1 / 1.15)), { passive: false });
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (step) event.preventDefault(), turn(...step);
  };
  canvas.onclick = (event) => {
    const { mark, face } = dragged < 5 ? model.pick(event.offsetX, event.offsetY) : {};
    if (mark >= 0) showWindow(mark);
    if (face >= 0) {
      describe(`${data.names[faces.number[face]]}: ${faces.kind[face]}, face ${faces.face[face]}`, faces, face);
      model.chosen = (other) => other === face;
    }
    redraw();
  };
  byId("nearer").onclick = () => zoom(1 / 1.5);
  byId("farther").onclick = () => zoom(1.5);
  byId("whole").onclick = () => (model.frame(everyFace, 5), redraw());
  addEventListener("resize", redraw);
}

byId("quantity").append(...Object.keys(RAMPS).map((key) => element("option", { value: key }, figures[key][0])));
byId("state").hidden = !data.proposal;
byId("quantity").onchange = byId("state").onchange = colourModel;
model.frame(everyFace, 5);
colourModel();
listen(model.canvas);
rank("buildings", buildings, "building", ["pv_yield", "usable_area", "roof_area", "irradiation", "sun_hours", "vsc"], showBuilding);
rank("windows", windows, "window", ["vsc", "sun_hours", "irradiation", "azimuth"], goToWindow);
