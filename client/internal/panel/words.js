// Words and elements for what the radio reports. Whatever comes from it enters the page as text, never as markup.

/** @typedef {{distance_m?: number, bearing_deg?: number, distance_accuracy_m?: number, distance_stale?: boolean}} Offset */

/** @param {string} id */
export const $ = (id) => document.getElementById(id);
/** Shows control characters, and those that reorder text, as marks. @param {string} text */
export const safe = (text) => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");
/** Shortens an ID, or those in a message. @param {string} [id] */
export const name = (id = "") => id.replace(/sip:(\S+)@mcptt\.local(?![\w.-])/g, "$1").replace(/^sip:/, "").replaceAll("%20", " ");
/** Joins the parts that are not empty. @param {string} separator @param {...(string | false | undefined | 0)} parts */
export const join = (separator, ...parts) => parts.filter(Boolean).join(separator);

/** Names up to most users, and counts the rest. @param {string[]} ids @param {number} [most] */
export function names(ids, most = Infinity) {
  return join(" ", ids.slice(0, most).map((id) => name(id)).join(", "), ids.length > most && `+${ids.length - most}`);
}

/** @param {string} tag @param {string} className @param {...(string | Node)} children */
export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.map((child) => (typeof child === "string" ? safe(child) : child)));
  return made;
}

/** Leaves each child that has not changed, so that no tap falls between two drawings. @param {string} id @param {...(string | Node)} children */
export function fill(id, ...children) {
  update($(id), element("div", "", ...children));
}

/** Gives shown the children of fresh. @param {Node} shown @param {Node} fresh */
function update(shown, fresh) {
  const wanted = [...fresh.childNodes];
  while (shown.childNodes.length > wanted.length) shown.lastChild.remove();
  wanted.forEach((child, i) => {
    const old = shown.childNodes[i];
    if (!old) shown.appendChild(child);
    else if (old.cloneNode().isEqualNode(child.cloneNode())) update(old, child);
    else old.replaceWith(child);
  });
}

/** @param {number} seconds */
export function age(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)}\u00a0s\u00a0ago`;
  return seconds < 7200 ? `${Math.round(seconds / 60)}\u00a0min\u00a0ago` : `${Math.round(seconds / 3600)}\u00a0h\u00a0ago`;
}

/** How a text or an alert has come, if it has come late. @param {{user?: string, by?: string, age_seconds?: number}} late */
export const lateness = (late) => join(", ", late.age_seconds && `sent ${age(late.age_seconds)}`, late.by && late.by !== late.user && `carried by ${name(late.by)}`);

/** @param {number} metres */
export function distance(metres) {
  return metres < 999.5 ? `${Math.round(metres)}\u00a0m` : `${(metres / 1000).toFixed(metres < 99950 ? 1 : 0)}\u00a0km`;
}

/** Words an offset as the commands do: "340 m NE (47°)". @param {Offset} to */
export function offset(to) {
  if (to.distance_m === undefined) return "";
  const accuracy = to.distance_accuracy_m ?? 0, error = Math.max(accuracy, 1), stale = to.distance_stale && "(stale)";
  if (to.distance_m < error) return join(" ", "within", distance(to.distance_m + error), stale);
  const point = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][Math.round(to.bearing_deg / 45) % 8];
  const way = point && `${point}\u00a0(${Math.round(to.bearing_deg) % 360}°)`;
  return join(" ", distance(to.distance_m), way, accuracy > to.distance_m / 10 && `±${distance(accuracy)}`, stale);
}
