// Who heard the last burst, what the user has missed, and the texts that wait.

import { $, age, element, fill, join, name, names } from "./words.js";

/** @typedef {{group?: string, age_seconds: number, heard_by?: string[], missed_by?: string[], cannot_say?: string[]}} SentBurst */
/** @typedef {{user: string, group: string, seconds: number, age_seconds: number}} MissedBurst */

/** How many users a summary names. */
const MOST_NAMED = 3;

/** Whether the radios were asked, and none can have heard. @param {SentBurst} burst */
export const isUnheard = (burst) => burst.heard_by?.length === 0 && !burst.cannot_say?.length;

/** @param {SentBurst} burst @returns {[look: string, headline: string, rest: string]} The look is empty if nobody was asked. */
function summary(burst) {
  const { heard_by: heard = [], missed_by: missed = [], cannot_say: mute = [] } = burst;
  const few = (/** @type {string[]} */ ids) => (ids.length > MOST_NAMED ? String(ids.length) : names(ids));
  // The count and the age come first, since a small screen cuts off the rest.
  const count = (/** @type {string[]} */ ids) => (ids.length > 1 ? `${ids.length}: ` : "");
  const unknown = mute.length && `${few(mute)} cannot say`;
  if (isUnheard(burst)) return ["nobody", "✕ NOBODY HEARD", join("", missed.length && `missed by ${few(missed)}`)];
  if (missed.length) return ["some", `! Missed by ${count(missed)}${names(missed, MOST_NAMED)}`, join(" · ", heard.length && `heard by ${few(heard)}`, unknown)];
  if (heard.length) return ["all", `✓ Heard by ${heard.length > MOST_NAMED ? heard.length : count(heard) + names(heard)}`, join("", unknown)];
  return [mute.length ? "unknown" : "", "? Not confirmed", join("", unknown)];
}

/** @param {SentBurst} [burst] */
function drawAudience(burst) {
  const [look, headline, rest] = summary(burst ?? { age_seconds: 0 });
  $("heard").hidden = !look;
  if (!look) return;
  $("heard").dataset.look = look;
  fill("heard-headline", headline);
  fill("heard-rest", join(" · ", age(burst.age_seconds), rest));
  const list = (/** @type {string} */ title, /** @type {string[]} */ ids = []) =>
    ids.length ? [element("h3", "", `${title} (${ids.length})`), element("p", "", names(ids))] : [];
  fill("audience-lists",
    element("h2", "", `Your last burst${burst.group ? ` in ${name(burst.group)}` : ""}, ${age(burst.age_seconds)}`),
    ...(isUnheard(burst) ? [element("h3", "", "Nobody heard it.")] : []),
    ...list("✕ Missed by", burst.missed_by), ...list("✓ Heard by", burst.heard_by), ...list("? Their radios cannot say", burst.cannot_say));
}

/** @param {MissedBurst[]} missed oldest first */
function drawMissed(missed) {
  $("missed").hidden = !missed.length;
  fill("missed-count", `▶ Play ${missed.length} missed`);
  const each = missed.slice(0, MOST_NAMED).map((burst) => `${name(burst.user)} ${age(burst.age_seconds)}`);
  fill("missed-who", join(" ", each.join(", "), missed.length > MOST_NAMED && `+${missed.length - MOST_NAMED}`));
}

/** @param {{last_burst?: SentBurst, missed?: MissedBurst[], waiting_texts?: number} | null} status */
export function drawHeard(status) {
  drawAudience(status?.last_burst);
  drawMissed(status?.missed ?? []);
  const waiting = status?.waiting_texts;
  $("waiting").hidden = !waiting;
  fill("waiting", waiting === 1 ? "1 text waits for its recipient" : `${waiting} texts wait for their recipients`);
}

$("heard").onclick = () => $("audience").showModal();
$("audience-close").onclick = () => $("audience").close();
