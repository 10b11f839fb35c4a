"use strict";
// The table of sites: finding, sorting and paging.

const PAGE = 10;
const SKY_WORDS = report.isClear ? ", clear sky" : ", with weather";
// The label, the key in a site's data, the format, and the heading in a CSV file.
const FIGURES = [
  ["Sky view factor", "svf", (value) => fixed(value, 3), "sky_view_factor"],
  ["Mean horizon", "mean", (value) => fixed(value, 1, "°"), "mean_horizon_deg"],
  ["Highest horizon", "highest", (value) => fixed(value, 1, "°"), "highest_horizon_deg"],
  ["Predicted DEM error", "rmse", (value) => fixed(value, 2, "°"), "predicted_dem_error_deg"],
  ["Sun hours a year, clear sky", "hours", (value) => fixed(value, 0), "sun_hours_without_clouds"],
  [`On the panel a year${SKY_WORDS}`, "onPanel", (value) => fixed(value, 0, " kWh/m²"), "panel_kwh_m2"],
  [`Its loss to shade${SKY_WORDS}`, "panelLoss", (value) => fixed(value, 1, " %"), "panel_loss_percent"],
].filter(([, key]) => key in report.sites[0]);
const COLUMNS = [["Site", "name", (value) => value], ...FIGURES.filter(([, key]) => report.sites.some((site) => site[key] !== null))];
const list = { sites: report.sites, page: 0, chosen: report.sites[0], sortedBy: null, sense: 1 };

function addRow(body, site) {
  const row = add(body, "tr");
  for (const [, key, format] of COLUMNS) add(row, "td", {}, format(site[key]));
  return row;
}

function fillList() {
  const body = byId("sites").tBodies[0], pages = Math.max(Math.ceil(list.sites.length / PAGE), 1);
  list.page = clamp(list.page, 0, pages - 1);
  body.replaceChildren();
  for (const site of list.sites.slice(list.page * PAGE, (list.page + 1) * PAGE)) {
    const row = addRow(body, site);
    if (site === list.chosen) row.setAttribute("aria-current", "true");
    row.cells[0].replaceChildren(add(row, "button", {}, site.name));
    row.onclick = () => choose(site);
  }
  byId("paging").hidden = pages === 1;
  byId("page").textContent = list.sites.length ? `${pages > 1 ? `Page ${list.page + 1} of ${pages}. ` : ""}Choose a site to show it below, or a heading to sort.` : "No site has that name.";
  byId("listed").textContent = `${siteCount(listedSites())}:`;
}

function turnToChosen() {
  if (list.sites.includes(list.chosen)) list.page = Math.floor(list.sites.indexOf(list.chosen) / PAGE);
  fillList();
}

// What is printed and saved: the sites that were found, or else all.
const listedSites = () => (list.sites.length ? list.sites : report.sites);
const siteCount = ({ length }) => `${length < report.sites.length ? `${length} of` : "All"} ${report.sites.length} sites`;

function filter() {
  const words = plainly(byId("search").value);
  list.sites = report.sites.filter((site) => plainly(site.name).includes(words));
  list.page = 0;
  fillList();
}

function sortBy(key) {
  const names = new Intl.Collator("en", { numeric: true }), sense = list.sortedBy === key ? -list.sense : 1;
  Object.assign(list, { sortedBy: key, sense });
  report.sites.sort((a, b) => (a[key] === null) - (b[key] === null) || sense * (key === "name" ? names.compare(a.name, b.name) : a[key] - b[key]));
  COLUMNS.forEach(([label, own], i) => {
    const head = byId("sites").tHead.rows[0].cells[i];
    head.ariaSort = own === key ? (sense > 0 ? "ascending" : "descending") : null;
    head.firstChild.textContent = label + (own === key ? (sense > 0 ? " ▴" : " ▾") : "");
  });
  filter();
}

function startList() {
  for (const [label, key] of COLUMNS) add(add(byId("sites").tHead.rows[0], "th"), "button", {}, label).onclick = () => sortBy(key);
  byId("search").oninput = filter;
  byId("back").onclick = () => { list.page--; fillList(); };
  byId("on").onclick = () => { list.page++; fillList(); };
  byId("picker").hidden = report.sites.length === 1;
}
