"use strict";
// The table of sun by month.

const yearlySum = (site, column) => site.months.reduce((sum, month) => sum + month[column], 0);

function fillMonths(sheet, site) {
  const most = Math.max(...site.months.map((month) => month[1]), 1);
  function addMonth(body, name, [hours, openHours, energy, openEnergy, loss, first, last, sunrise, sunset]) {
    const row = add(body, "tr"), isYear = first === undefined;
    const both = (own, open) => add(add(row, "td", {}, `${own || "–"} `), "small", {}, `(${open || "–"})`);
    add(row, "td", {}, name);
    for (const times of [[first, sunrise], [last, sunset]]) isYear ? add(row, "td") : both(...times);
    both(hours.toFixed(0), openHours.toFixed(0));
    const bar = add(add(row, "td"), "div", { class: "bar", style: `width:${isYear ? 0 : (80 * openHours) / most}px` });
    add(bar, "div", { style: `width:${openHours ? (100 * hours) / openHours : 0}%` });
    both(energy.toFixed(0), openEnergy.toFixed(0));
    add(row, "td", {}, fixed(loss, 1, " %"));
  }
  for (const name of ["months", "year"]) part(sheet, name).replaceChildren();
  site.months.forEach((month, index) => addMonth(part(sheet, "months"), MONTHS[index], month));
  addMonth(part(sheet, "year"), "Year", [site.hours, yearlySum(site, 1), site.level, yearlySum(site, 3), site.loss]);
}
