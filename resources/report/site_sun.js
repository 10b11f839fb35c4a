"use strict";
// The sun's paths, from the report's almanac. Days count from its first, and hours are UTC unless they are a clock's.

const DAY_MS = 864e5;
const SEASONS = [["21 June", "06-21", "#c2500a"], ["20 March", "03-20", "#a87400"], ["21 December", "12-21", "#b0457a"]];
const PICKED = "#14532d", MOST_SPELLS = 6;
const almanac = report.almanac && {
  ...report.almanac,
  declinations: unpack(report.almanac.declinations, 1e-3),
  noonOffsets: unpack(report.almanac.noonOffsets, 1e-3),
  zoneOffsets: unpack(report.almanac.zoneOffsets, 1 / 60),
};

const dayOf = (date) => (Date.parse(date) - Date.parse(almanac.start)) / DAY_MS;
const dateInWords = (date) => new Date(date).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });

// The azimuth and the apparent elevation, as core.solar.position gives them.
function sunAt(site, day, hour) {
  const place = day + hour / 24, before = Math.floor(place);
  const now = (values) => values[before] + (place - before) * (values[before + 1] - values[before]);
  const [phi, delta, angle] = [site.lat, now(almanac.declinations), (hour - 12) * 15 + site.lon + now(almanac.noonOffsets)].map((a) => a * RADIAN);
  const meridian = Math.cos(delta) * Math.cos(angle);
  const north = Math.cos(phi) * Math.sin(delta) - Math.sin(phi) * meridian;
  const elevation = Math.asin(Math.sin(phi) * Math.sin(delta) + Math.cos(phi) * meridian) / RADIAN;
  const low = Math.max(elevation, -1), density = Math.max(1 - (0.0065 * site.ground) / 283.15, 0) ** 4.256;
  const refraction = (density * (1.02 / Math.tan((low + 10.3 / (low + 5.11)) * RADIAN) + 0.0019279)) / 60;
  return [wrap(Math.atan2(-Math.cos(delta) * Math.sin(angle), north) / RADIAN, 360), elevation + refraction];
}

// The sun from one solar midnight to the next: at(hour) takes the hours since the first, at which the clock shows `clock`.
function courseOf(site, date) {
  const day = dayOf(date), zone = almanac.zoneOffsets[day];
  const midnight = -site.lon / 15 - 24 * Math.round((zone - site.lon / 15) / 24);
  return { at: (hour) => sunAt(site, day, midnight + hour), clock: midnight + zone };
}

function sunPaths(site, date) {
  if (!almanac) return [];
  const seasons = SEASONS.map(([name, day, colour]) => [name, `${date.slice(0, 4)}-${day}`, colour]).filter(([, day]) => day !== date);
  return [[dateInWords(date), date, PICKED], ...seasons].map(([name, day, colour]) => {
    const course = courseOf(site, day), first = Math.ceil(course.clock);
    const hours = Array.from({ length: 24 }, (_, i) => [wrap(first + i, 24), ...course.at(first + i - course.clock)]);
    return { name, colour, hours, points: Array.from({ length: 481 }, (_, i) => course.at(i / 20)) };
  });
}

// The path is broken below the horizontal, and where it leaves one side of the panorama for the other.
function sunOutline(view, points) {
  let path = "", last = null;
  for (const [azimuth, elevation] of points) {
    const point = elevation < 0 ? null : view.project(azimuth, elevation);
    const joins = point && last && (view.isRound || Math.abs(point[0] - last[0]) < 180 * view.perDegree);
    if (point) path += `${joins ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
    last = point;
  }
  return path;
}

function drawSunPaths(view, scenery, paths, inFront) {
  for (const { points, colour } of [...paths].reverse()) { // the picked date's goes on top, with gaps for one that it covers
    const line = colour === PICKED ? { "stroke-width": 3, "stroke-dasharray": "10 4" } : { "stroke-width": 2 };
    const style = inFront ? { stroke: "white", "stroke-dasharray": "2 4", "stroke-opacity": 0.6 } : { stroke: colour, ...line };
    const above = inFront ? points.map(([azimuth, elevation]) => [azimuth, hidesSun(scenery, azimuth, elevation) ? elevation : -1]) : points;
    add(view.svg, "path", { d: sunOutline(view, above), fill: "none", ...style });
  }
}

// A label is left out where it would cover another. The picked date's come first.
function drawHours(view, scenery, paths) {
  const taken = [], dots = add(view.svg, "g");
  for (const { hours, colour } of paths) {
    for (const [hour, azimuth, elevation] of hours) {
      if (elevation <= 0) continue;
      const [x, y] = view.project(azimuth, elevation), hidden = hidesSun(scenery, azimuth, elevation);
      dots.prepend(add(dots, "circle", { cx: x, cy: y, r: hidden ? 1.8 : 3.2, fill: hidden ? "white" : colour }));
      if (hidden || taken.some(([u, v]) => Math.abs(u - x) < 19 && Math.abs(v - y) < 14)) continue;
      taken.push([x, y]);
      add(view.svg, "text", { x, y: y - 7, class: "hour", style: `fill:${colour}` }, hour);
    }
  }
}

// Minute by minute, as in the table of months.
function describeDay(site, scenery, date) {
  const course = courseOf(site, date), suns = Array.from({ length: 1440 }, (_, i) => course.at((i + 0.5) / 60));
  const up = suns.map(([, elevation]) => elevation > 0), light = suns.map((sun, i) => up[i] * sunPassing(scenery, ...sun));
  const clock = (minute) => new Date((course.clock * 60 + minute + 0.5) * 6e4).toISOString().slice(11, 16);
  const spell = (shares) => {
    const shines = shares.map((share) => share >= 0.5), dark = shines.indexOf(false);
    const minutes = shares.reduce((sum, share) => sum + share, 0);
    if (minutes && !shines.includes(true)) return `${(minutes / 60).toFixed(1)} h of sun, all through leaves`;
    if (!minutes || dark < 0) return minutes === shares.length ? "sun all day" : minutes ? `${(minutes / 60).toFixed(1)} h of sun` : "no sun";
    const fromDark = [...shines.slice(dark), ...shines.slice(0, dark)];
    const [starts, ends] = [-1, 1].map((side) => [...fromDark.keys()].filter((i) => fromDark[i] && !fromDark[i + side]).map((i) => clock(dark + i)));
    const spells = starts.length > MOST_SPELLS ? `in ${starts.length} spells between ${starts[0]} and ${ends.at(-1)}` : new Intl.ListFormat("en-GB").format(starts.map((start, i) => `from ${start} to ${ends[i]}`));
    return `${(minutes / 60).toFixed(1)} h of sun, ${spells}`;
  };
  return `${dateInWords(date)}, under a clear sky: ${spell(light)}. With an open horizon: ${spell(up)}.`;
}
