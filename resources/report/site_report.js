"use strict";
// Fills a sheet for a site. The screen has one sheet, and paper gets one for every site.

const sitesByName = new Map(report.sites.map((site) => [site.name, site]));

// Those of the whole run that name other sites are left out.
function caveatsOf(site) {
  const named = (caveat) => [...caveat.matchAll(/“([^”]*)”/g)].map(([, name]) => name).filter((name) => sitesByName.has(name));
  return [...report.caveats.filter((caveat) => !named(caveat).length || named(caveat).includes(site.name)), ...site.notes];
}

function newSheet() {
  const sheet = document.importNode(byId("sheet").content.firstElementChild, true);
  for (const node of sheet.querySelectorAll(".sun")) node.hidden = !almanac;
  return sheet;
}

function fillSheet(sheet, site, date, showPanorama) {
  const scenery = sceneryOf(site), paths = sunPaths(site, date);
  const lonlat = site.lat === null ? "" : `${Math.abs(site.lat).toFixed(5)}° ${site.lat < 0 ? "S" : "N"}, ${Math.abs(site.lon).toFixed(5)}° ${site.lon < 0 ? "W" : "E"} · `;
  part(sheet, "name").textContent = `Horizon of ${site.title}`;
  part(sheet, "place").textContent = `${lonlat}${site.onRoof ? "roof" : "ground"} at ${site.ground.toFixed(0)} m · eye ${site.eye.toFixed(1)} m above it`;
  const caveats = sheet.querySelector(".caveats ul");
  caveats.replaceChildren();
  for (const caveat of caveatsOf(site)) add(caveats, "li", {}, caveat);
  fillFigures(part(sheet, "figures"), COLUMNS.slice(1).map(([label, key, format]) => [label, format(site[key])]));
  showPanorama(site, scenery, paths);
  fillLegend(part(sheet, "legend"), [...sceneryKeys(scenery), ...paths.map(({ name, colour }) => [name, colour, "line"])]);
  drawSky(part(sheet, "sky"), scenery, paths);
  if (!almanac) return;
  part(sheet, "day").textContent = describeDay(site, scenery, date);
  fillMonths(sheet, site);
  showPanel(sheet, site.panel);
}

function fillPaper() {
  const sites = listedSites(), paper = byId("paper");
  paper.replaceChildren();
  if (report.sites.length > 1) {
    add(paper, "h1", {}, `Horizons of ${siteCount(sites).toLowerCase()}`);
    const table = add(paper, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
    for (const [label] of COLUMNS) add(head, "th", {}, label);
    for (const site of sites) addRow(body, site);
    paper.append(document.querySelector("main > footer").cloneNode(true));
  }
  for (const site of sites) {
    const sheet = newSheet();
    fillSheet(sheet, site, pickedDate, (...shown) => drawPanorama(part(sheet, "panorama"), ...shown, wholeGaze(site)));
    paper.append(sheet);
  }
  document.body.classList.toggle("many", report.sites.length > 1);
}

const isKnownDate = (date) => /^\d{4}-\d\d-\d\d$/.test(date) && new Date(date).toJSON()?.startsWith(date) && date >= almanac.first && date <= almanac.last;

// The report's own, or else today if the almanac has it.
function firstDate() {
  const now = new Date(), today = new Date(now - now.getTimezoneOffset() * 6e4).toISOString().slice(0, 10);
  return report.date ?? (isKnownDate(today) ? today : almanac.first);
}

byId("caveats")?.remove(); // those for a reader without JavaScript
const shownSheet = byId("shown").appendChild(newSheet()), steeredPanorama = steerPanorama(shownSheet), dateInput = part(shownSheet, "date");
const firstSite = list.chosen;
let pickedDate, drawnWidth;

function show() {
  fillSheet(shownSheet, list.chosen, pickedDate, steeredPanorama);
  drawnWidth = shownSheet.clientWidth;
}

// The address holds the site and the date, so that a reload, Back and a shared link lead to them.
const address = () => `#${new URLSearchParams({ ...(report.sites.length > 1 && { site: list.chosen.name }), ...(almanac && { date: pickedDate }) })}`;

function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  list.chosen = sitesByName.get(asked.get("site")) ?? firstSite;
  if (almanac) dateInput.value = pickedDate = isKnownDate(asked.get("date")) ? asked.get("date") : firstDate();
  turnToChosen();
  show();
  return sitesByName.has(asked.get("site"));
}

function goTo(node) {
  node.focus({ preventScroll: true });
  node.scrollIntoView();
}

function choose(site) {
  list.chosen = site;
  if (location.hash !== address()) history.pushState(null, "", address());
  followAddress();
  goTo(part(shownSheet, "name"));
}

if (almanac) Object.assign(dateInput, { min: almanac.first, max: almanac.last, required: true });
dateInput.oninput = () => {
  if (dateInput.validity.valid) {
    pickedDate = dateInput.value;
    show();
    history.replaceState(null, "", address());
  } else part(shownSheet, "day").textContent = `Pick a date from ${dateInWords(almanac.first)} to ${dateInWords(almanac.last)}.`;
};
shownSheet.querySelector("a").onclick = (event) => {
  event.preventDefault(); // it would take the site out of the address
  goTo(part(shownSheet, "caveats"));
};
part(shownSheet, "caveats").id = "caveats";
part(shownSheet, "others").onclick = () => {
  byId("picker").scrollIntoView();
  (byId("sites").querySelector("[aria-current] button") ?? byId("search")).focus();
};
for (const node of byId("picker").querySelectorAll(".sun")) node.hidden = !almanac;
for (const button of document.querySelectorAll(".print")) button.onclick = () => print();
part(shownSheet, "print").hidden = report.sites.length > 1;
part(shownSheet, "others").hidden = report.sites.length === 1;
offerSaving(shownSheet, () => [list.chosen]);
offerSaving(byId("picker"), listedSites);
addEventListener("beforeprint", fillPaper);
addEventListener("afterprint", () => byId("paper").replaceChildren());
addEventListener("popstate", followAddress);
new ResizeObserver(() => shownSheet.clientWidth && shownSheet.clientWidth !== drawnWidth && requestAnimationFrame(show)).observe(shownSheet);
startList();
if (followAddress()) goTo(part(shownSheet, "name"));
