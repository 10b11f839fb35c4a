"use strict";
// Saves the report's data as CSV.

// A leading apostrophe keeps a spreadsheet from running a name as a formula.
function csvCell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : "";
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return text && `"${text.replaceAll('"', '""')}"`;
}

const csvLines = (rows) => rows.map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
const rounded = (value, digits) => Number(value.toFixed(digits));

function saveCsv(name, headings, sites, rowsOf) {
  const parts = ["\ufeff", csvLines([["site", ...headings]]), ...sites.map((site) => csvLines(rowsOf(site).map((row) => [site.name, ...row])))];
  const link = add(document.body, "a", { download: `${name}.csv`, href: URL.createObjectURL(new Blob(parts, { type: "text/csv" })) });
  link.click();
  link.remove();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function saveHorizons(name, sites) {
  saveCsv(name, ["azimuth_deg", "horizon_deg", "distance_m", "height_m"], sites, (site) => {
    const { horizon, step, distances, heights } = sceneryOf(site);
    return horizon.map((elevation, i) => [rounded(i * step, 4), rounded(elevation, 2), Number(distances[i].toPrecision(4)), rounded(heights[i], 1)]);
  });
}

function saveMonths(name, sites) {
  const sums = ["sun_hours_without_clouds", "open_sun_hours_without_clouds", "kwh_m2", "open_kwh_m2", "loss_percent"];
  const headings = ["month", ...sums, "first_sun", "last_sun", "open_sunrise", "open_sunset", "time_zone", "sky"];
  saveCsv(name, headings, sites, (site) => site.months.map((month, i) => [i + 1, ...month, almanac.zone, report.sky]));
}

function saveFigures(name, sites) {
  const columns = [["latitude", "lat"], ["longitude", "lon"], ["ground_m", "ground"], ["eye_m", "eye"], ...FIGURES.map(([, key, , heading]) => [heading, key])];
  if (almanac) columns.push(["level_kwh_m2", "level"], ["loss_percent", "loss"]);
  const more = almanac ? ["panel_tilt_deg", "panel_azimuth_deg", "best_tilt_deg", "best_azimuth_deg", "best_kwh_m2", "sky"] : [];
  saveCsv(name, [...columns.map(([heading]) => heading), ...more], sites, (site) => [
    [...columns.map(([, key]) => site[key]), ...(almanac ? [...site.panel.own.slice(0, 2), ...site.panel.best, report.sky] : [])],
  ]);
}

// Each button says in data-save what it saves.
function offerSaving(parent, chosenSites) {
  for (const button of parent.querySelectorAll("[data-save]")) {
    button.onclick = () => {
      const sites = chosenSites(), what = button.dataset.save;
      const whose = sites.length === 1 ? sites[0].name.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 60) : "of_sites";
      ({ horizon: saveHorizons, months: saveMonths, figures: saveFigures })[what](`${what}_${whose}`, sites);
    };
  }
}
