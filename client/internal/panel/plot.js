// The plot of the team around the user, true north up. Distances and bearings are the radio's own,
// so it holds at the poles and across the antimeridian. Sizes are in CSS pixels, from its centre.

import { $, age, distance, fill, join, name, names, safe } from "./words.js";

/** @typedef {import("./words.js").Offset & {id: string, emergency: boolean, stale: boolean, age_seconds?: number}} Person */
/** @typedef {{x: number, y: number, people: Person[], beyond: boolean}} Mark */
/** @typedef {{x: number, y: number, width: number, height: number}} Box */

/** The distances in metres that the outer ring can have. Half of each is round too. */
const RANGES = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((decade) => [10, 20, 30, 40, 60].map((step) => step * decade));
/** Those who are so many times as far as all the nearer ones are left beyond the ring. */
const OUTLIER = 4;
const MARGIN = 26, MARK = 7, MERGE = 13, LINE = 15, MOST_LINES = 3, MOST_LETTERS = 14;
/** It must match the labels' font in panel.css. */
const FONT = "bold 13px system-ui, sans-serif";

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

/** The index in RANGES that the user has chosen, or null to fit the team. @type {number | null} */
let zoom = null;
let shownZoom = 0, redraw = () => {};

/** @param {string} tag @param {Record<string, string | number>} attributes @param {string} [text] */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, typeof value === "number" ? value.toFixed(1) : value);
  if (text) made.textContent = safe(text);
  return made;
}

/** Everyone in range or in emergency. An alert gives the place of one whose beacons do not. @returns {Person[]} */
function team(status, peers) {
  const people = new Map(peers.map((peer) => [peer.id, { ...peer, stale: Boolean(peer.location?.stale) }]));
  for (const alert of status.alerts.filter((alert) => alert.user !== status.id)) {
    const peer = people.get(alert.user);
    const known = peer?.location ? peer : { ...alert, id: alert.user, stale: Boolean(alert.location?.stale || alert.by) };
    people.set(alert.user, { ...known, emergency: true });
  }
  return [...people.values()];
}

/** The index of the range that holds the nearer half of the team, and all who are not far beyond. @param {Person[]} people */
function fittingZoom(people) {
  const distances = people.map((person) => person.distance_m).sort((a, b) => a - b);
  let reach = Math.max(distances[Math.floor((distances.length - 1) / 2)], RANGES[1]);
  for (const metres of distances) if (metres <= reach * OUTLIER) reach = Math.max(reach, metres);
  return RANGES.findIndex((range) => range >= reach);
}

/** Gives those who would cover each other one mark, unless they look different. @param {Person[]} people @returns {Mark[]} */
function marksOf(people, /** @type {number} */ range, /** @type {number} */ radius) {
  const marks = [];
  for (const person of people) {
    const beyond = person.distance_m > range, angle = ((person.bearing_deg ?? 0) * Math.PI) / 180;
    const out = beyond ? radius + 11 : (radius * person.distance_m) / range, x = out * Math.sin(angle), y = -out * Math.cos(angle);
    const same = marks.find((mark) => Math.hypot(mark.x - x, mark.y - y) < MERGE && mark.beyond === beyond &&
      mark.people[0].emergency === person.emergency && mark.people[0].stale === person.stale);
    if (same) same.people.push(person);
    else marks.push({ x, y, beyond, people: [person] });
  }
  return marks.sort((a, b) => b.people[0].emergency - a.people[0].emergency);
}

/** @param {Mark} mark */
function labelOf({ people, beyond }) {
  const lines = people.map((person) => {
    const letters = [...name(person.id)], short = letters.length > MOST_LETTERS ? `${letters.slice(0, MOST_LETTERS - 1).join("")}…` : letters.join("");
    return join(" ", person.emergency && "SOS", short, beyond && distance(person.distance_m), person.stale && (person.age_seconds ? `(${age(person.age_seconds)})` : "(stale)"));
  });
  return lines.length > MOST_LINES ? [`${lines[0]} +${lines.length - 1}`] : lines;
}

/** @param {Box} a @param {Box} b Each is given by its centre. */
const overlap = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/** The nearest free place for a label, outward first. @param {Mark} mark @param {string[]} lines @param {Box[]} taken @param {number} half the plot's width */
function placeLabel(mark, lines, taken, half) {
  const width = Math.max(...lines.map((line) => ruler.measureText(line).width)) + 4, height = lines.length * LINE;
  const outward = Math.atan2(mark.y, mark.x), inside = (/** @type {number} */ at, /** @type {number} */ size) => Math.max(size / 2 - half, Math.min(half - size / 2, at));
  for (const gap of [12, 24, 40, 58]) {
    for (const turn of [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6]) {
      const dx = Math.cos(outward + (turn * Math.PI) / 6), dy = Math.sin(outward + (turn * Math.PI) / 6);
      const reach = Math.min((width / 2 + gap) / Math.abs(dx), (height / 2 + gap) / Math.abs(dy));
      const box = { x: inside(mark.x + dx * reach, width), y: inside(mark.y + dy * reach, height), width, height };
      if (!taken.some((other) => overlap(box, other))) return box;
    }
  }
  return null;
}

/** @param {Mark} mark */
const lookOf = ({ people: [first] }) => join(" ", first.emergency && "sos", first.stale && "stale");

/** An arrow for one who is beyond the ring, a diamond in an emergency, and else a dot. @param {Mark} mark */
function symbol(mark) {
  const look = `mark ${lookOf(mark)}`, at = `translate(${mark.x.toFixed(1)} ${mark.y.toFixed(1)})`;
  if (mark.beyond) return shape("path", { class: look, d: "M0-11 9 8 0 4-9 8z", transform: `${at} rotate(${mark.people[0].bearing_deg ?? 0})` });
  if (mark.people[0].emergency) return shape("path", { class: look, d: "M0-11 11 0 0 11-11 0z", transform: at });
  return shape("circle", { class: look, r: mark.people.length > 1 ? MARK + 2 : MARK - 1, transform: at });
}

/** @param {Mark} mark @param {string[]} lines @param {Box} box */
function label(mark, lines, box) {
  const nearest = (/** @type {number} */ to, /** @type {number} */ centre, /** @type {number} */ size) => Math.max(centre - size / 2, Math.min(centre + size / 2, to));
  return [
    shape("line", { class: "leader", x1: mark.x, y1: mark.y, x2: nearest(mark.x, box.x, box.width), y2: nearest(mark.y, box.y, box.height) }),
    ...lines.map((line, i) => shape("text", { class: `label ${lookOf(mark)}`, x: box.x, y: box.y + (i - (lines.length - 1) / 2) * LINE }, line)),
  ];
}

/** The rings, north and the scale, and the boxes that labels must keep off. @param {number} range @param {number} radius @param {number} half */
function backdrop(range, radius, half) {
  const round = (/** @type {number} */ metres) => distance(metres).replace(".0", "");
  const captions = [{ x: 0, y: 9 - half, text: "N" }, { x: 0, y: radius, text: round(range) }, { x: 0, y: radius / 2, text: round(range / 2) }];
  const shapes = [
    shape("circle", { class: "ring outer", r: radius }), shape("circle", { class: "ring", r: radius / 2 }),
    shape("path", { class: "ring", d: `M0 ${-radius - 6}V${radius}M${-radius} 0H${radius}` }),
    ...captions.map(({ x, y, text }) => shape("text", { class: "scale", x, y }, text)),
  ];
  return { shapes, taken: captions.map(({ x, y, text }) => ({ x, y, width: ruler.measureText(text).width, height: LINE })) };
}

/** Returns how many people had no room for a label. @param {Person[]} people @param {boolean} isOwnStale */
function drawTeam(people, isOwnStale) {
  const size = $("plot").getBoundingClientRect().width, half = size / 2, radius = Math.max(half - MARGIN, 1);
  shownZoom = zoom ?? fittingZoom(people);
  const marks = marksOf(people, RANGES[shownZoom], radius), { shapes, taken } = backdrop(RANGES[shownZoom], radius, half);
  taken.push(...[{ x: 0, y: 0 }, ...marks].map(({ x, y }) => ({ x, y, width: 2 * MARK + 4, height: 2 * MARK + 4 })));
  let unnamed = 0;
  for (const mark of marks) {
    const lines = labelOf(mark), box = placeLabel(mark, lines, taken, half) ?? (mark.people[0].emergency ? placeLabel(mark, lines, [], half) : null);
    if (!box) {
      unnamed += mark.people.length;
      continue;
    }
    taken.push(box);
    shapes.push(...label(mark, lines, box));
  }
  $("plot").setAttribute("viewBox", `${-half} ${-half} ${size} ${size}`);
  fill("plot", ...shapes, ...marks.map(symbol).reverse(), shape("path", { class: isOwnStale ? "own stale" : "own", d: "M-7 0H7M0-7V7" }));
  return unnamed;
}

/** Why nobody can be plotted, or "". @param {Person[]} people @param {Person[]} placed */
function obstacle(status, people, placed) {
  if (!status) return "The radio does not answer.";
  if (!status.location) return "This radio has no position. Give it a GPS receiver with a view of the sky, or use “mcptt location”.";
  if (!people.length) return "No other radio is heard.";
  if (Math.abs(status.location.lat) === 90) return "There is no north to plot by at a pole.";
  return placed.length ? "" : "No other radio gives its position.";
}

/** Takes the radio's status, or null, and its peers. */
export function drawPlot(status, peers) {
  redraw = () => drawPlot(status, peers);
  const people = status ? team(status, peers) : [], placed = people.filter((person) => person.distance_m !== undefined);
  const why = obstacle(status, people, placed);
  $("chart").hidden = $("zoom").hidden = Boolean(why);
  if (why) return fill("plot-note", why);
  const unnamed = drawTeam(placed, Boolean(status.location.stale));
  const unplaced = people.filter((person) => person.distance_m === undefined).map((person) => person.id);
  $("zoom-fit").ariaPressed = String(zoom === null);
  fill("plot-note", join(" ", status.location.stale && "⚠ Your own position is stale.", "You are the +. True north is up.",
    unnamed && `No room for ${unnamed} of the names: zoom in.`, unplaced.length && `No position: ${names(unplaced, 4)}.`));
}

/** @param {number | null} index */
function setZoom(index) {
  zoom = index === null ? null : Math.max(0, Math.min(RANGES.length - 1, index));
  redraw();
}

$("zoom-in").onclick = () => setZoom(shownZoom - 1);
$("zoom-out").onclick = () => setZoom(shownZoom + 1);
$("zoom-fit").onclick = () => setZoom(null);
addEventListener("resize", () => redraw());
