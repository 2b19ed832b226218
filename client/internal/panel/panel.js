// The panel draws the radio's status and posts requests; it decides nothing itself.

import { drawHeard, isUnheard } from "./heard.js";
import { drawPlot } from "./plot.js";
import { $, age, element, fill, join, lateness, name, offset, safe } from "./words.js";

/** @typedef {{id: string, kind: string, type: string, state: string, outgoing: boolean, selected: boolean,
 *   group?: string, peer?: string, talker?: string, floor?: string, position?: number, duplex?: boolean}} Call */
/** @typedef {{lat: number, lon: number, stale?: boolean}} Place */
/** @typedef {import("./words.js").Offset & {user: string, location?: Place, unconfirmed?: boolean, by?: string, age_seconds?: number}} Alert */
/** @typedef {{id: string, emergency: boolean, protection: string, peers: number, calls: Call[],
 *   link: {iface: string, up: boolean, standby?: boolean}, groups: {id: string, selected: boolean}[],
 *   alerts: Alert[], location?: Place, warnings: {text: string}[],
 *   audio: {level_db: number, mic_open: boolean}}} Status */
/** @typedef {import("./words.js").Offset & {id: string, loss_percent: number, path: string, emergency: boolean, location?: Place}} Peer */
/** @typedef {{type: string, time: string, user?: string, group?: string, peer?: string, text?: string, unread?: string,
 *   by?: string, age_seconds?: number, unconfirmed?: boolean}} RadioEvent */

const MAX_TEXTS = 100, POLL_MS = 1000, TALKING_POLL_MS = 150;

/** @type {Status | null} */
let status = null;
/** @type {AbortController | null} The press lasts as long as its connection. */
let press = null;
let offline = "", granted = false, refusal = "", noticeTimer = 0;

function takeToken() {
  if (location.hash) {
    localStorage.token = location.hash.slice(1);
    history.replaceState(null, "", "/");
  }
}

/** A button that posts a request. @param {string} label @param {string} route @param {object} request */
function action(label, route, request) {
  const button = element("button", "", label);
  Object.assign(button.dataset, { route, request: JSON.stringify(request) });
  return button;
}

/** @param {string} route @param {object} [request] @param {AbortSignal} [signal] */
async function ask(route, request, signal) {
  const headers = { Authorization: `Bearer ${localStorage.token}` };
  const response = await fetch(`v1/${route}`, { method: request ? "POST" : "GET", body: JSON.stringify(request), headers, signal });
  if (response.status === 401) throw new Error("Open the address that “mcptt panel” gives");
  if (!response.ok) throw new Error(name((await response.json()).error));
  return response;
}

/** @param {string} text */
function notice(text) {
  fill("notice", text);
  $("notice").hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").hidden = true), 5000);
}

/** Reports whether it succeeded. @param {string} route @param {object} request */
async function post(route, request) {
  try {
    const result = await (await ask(route, request)).json();
    if (result.warning || result.delivered) notice(result.warning ?? `Delivered to ${result.delivered.map((id) => name(id)).join(", ")}`);
    return true;
  } catch (error) {
    notice(error.message);
    return false;
  }
}

/** @returns {[state: string, sign: string, words: string, detail: string]} */
function buttonState() {
  if (!status) return ["off", "✕", "NO RADIO", offline];
  if (!status.link.up) return ["off", "✕", status.link.standby ? "STANDBY" : "NO LINK", "You cannot be heard"];
  const where = (/** @type {Call} */ call) => (call.group ? name(call.group) : `${name(call.peer)}, in private`);
  const inState = (/** @type {string[]} */ ...floors) => status.calls.find((call) => floors.includes(call.floor));
  const target = status.calls.find((call) => call.selected);
  const talking = inState("granted") ?? (target?.duplex && status.audio.mic_open && target);
  if (talking) return ["talking", "▲", "ON AIR", `to ${where(talking)}`];
  if (press && (refusal || granted)) return ["refused", "✕", "NOT ON AIR", refusal || "Let go, and press again"];
  if (press) return ["waiting", "…", "WAIT", inState("queued") ? `Number ${inState("queued").position} in the queue` : "Asking to talk"];
  const heard = target?.floor === "taken" ? target : inState("taken");
  if (heard) return ["hearing", "▼", name(heard.talker) || "Someone", heard.group ? `is talking in ${where(heard)}` : "is talking to you"];
  return ["idle", "○", "HOLD TO TALK", `to ${target ? where(target) : name(status.groups.find((group) => group.selected).id)}`];
}

/** @param {Call} call */
function callBanners(call) {
  const banner = (/** @type {string} */ look, /** @type {string} */ words, /** @type {Node[]} */ ...buttons) =>
    [element("div", `banner ${call.type === "basic" ? look : "alert"}`, element("span", "", words), ...buttons)];
  const urgency = call.type === "basic" ? "" : `${call.type.toUpperCase()}: `, id = { call: call.id };
  if (call.state === "ringing" && !call.outgoing) {
    return banner("ringing", `${urgency}${name(call.peer)} is calling`, action("Answer", "answer", id), action("Reject", "reject", id));
  }
  if (call.kind === "private") {
    return banner("", `${urgency}${call.state === "active" ? "Private call with" : "Calling"} ${name(call.peer)}`, action("Hang up", "hangup", id));
  }
  return urgency ? banner("", `${urgency}call in ${name(call.group)}`) : [];
}

/** @param {Alert} alert */
function alertBanner(alert) {
  const place = alert.location, way = offset(alert);
  const at = place && `at ${place.lat.toFixed(5)},\u00a0${place.lon.toFixed(5)}${place.stale && !way ? " (stale)" : ""}`;
  const headline = join(" ", `⚠ EMERGENCY: ${name(alert.user)}`, !way && at, alert.unconfirmed && "(unconfirmed)");
  return element("div", "banner alert", element("span", "", headline, element("b", "way", way), element("small", "", join(" · ", lateness(alert), way && at))));
}

function draw() {
  const [state, sign, words, detail] = buttonState();
  granted ||= state === "talking" && press !== null;
  $("ptt").dataset.state = state;
  fill("sign", sign);
  fill("state", words);
  fill("detail", detail);
  drawHeard(status);
  if (!status) return fill("banners");
  $("level").value = status.audio.level_db;
  fill("id", name(status.id));
  fill("link", `${status.protection === "open" ? "not protected" : "protected"} · ${status.peers} in range · ${status.link.iface}`);
  fill("emergency", status.emergency ? "End SOS" : "SOS");
  fill("groups", ...status.groups.map((group) =>
    Object.assign(action(name(group.id), "group/select", { group: group.id }), { ariaPressed: String(group.selected) })));
  fill("banners",
    ...(status.emergency ? [element("div", "banner alert", "⚠ YOU ARE IN EMERGENCY")] : []),
    ...status.alerts.filter((alert) => alert.user !== status.id).map(alertBanner),
    ...status.calls.flatMap(callBanners),
    ...status.warnings.map((warning) => element("div", "banner warning", warning.text)));
}

/** @param {Peer[]} peers */
function drawPeers(peers) {
  const quality = (/** @type {number} */ loss) => (loss < 10 ? "good link" : loss < 30 ? "fair link" : "poor link");
  fill("peers", ...peers.map((peer) => element("li", "",
    element("span", "", element("b", "", `${peer.emergency ? "⚠ " : ""}${name(peer.id)}`), " ", element("span", "way", offset(peer)), element("small", "", quality(peer.loss_percent) + (peer.path === "multicast" ? "" : `, by ${peer.path}`))),
    action("Call", "call", { targets: [peer.id] }))), ...(peers.length ? [] : [element("li", "empty", "No other radio is heard.")]));
  // A chosen peer stays listed, lest a private text go to the group.
  const chosen = $("to").value, ids = new Set(["", ...peers.map((peer) => peer.id), chosen]);
  fill("to", ...[...ids].map((id) => new Option(safe(name(id)) || "Group", id)));
  $("to").value = chosen;
}

/** Tells a text's sender once it has been on the screen. A page that is hidden observes nothing. */
const onScreen = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    onScreen.unobserve(target);
    ask("text/read", { ids: [target.getAttribute("data-unread")] }).catch((error) => notice(error.message));
  }
});

/** @param {RadioEvent} event */
function noteText(event) {
  const hasWaited = event.type === "text.delivered" && event.age_seconds;
  if (!["text.received", "text.sent", "text.expired"].includes(event.type) && !hasWaited) return;
  const who = event.type !== "text.received" ? `You to ${name(event.group ?? event.user)}` : `${name(event.user)} to ${name(event.group) || "you"}`;
  const time = new Date(event.time).toLocaleTimeString([], { timeStyle: "short" }), list = $("texts");
  // The age is given as of the arrival, since the entry stays and the age grows.
  const late = event.age_seconds ? join(", ", `Arrived ${age(event.age_seconds).replace(/ago$/, "late")}`, lateness({ ...event, age_seconds: 0 }), event.unconfirmed && "age unproven") : "";
  const remark = event.type === "text.expired" ? "Not confirmed, and waits no longer" : late;
  list.append(element("li", "", element("small", "", `${who} · ${time}`), ...(remark ? [element("small", "late", remark)] : []), event.text ?? ""));
  if (event.unread) {
    list.lastElementChild.setAttribute("data-unread", event.unread);
    onScreen.observe(list.lastElementChild);
  }
  if (list.children.length > MAX_TEXTS) list.firstChild.remove();
  list.scrollTop = list.scrollHeight;
}

let refreshing = false, stale = false;

/** One at a time, so that an old status never follows a newer one. */
async function refresh() {
  stale = true;
  if (refreshing) return;
  for (refreshing = true; stale; draw()) {
    stale = false;
    try {
      const patience = AbortSignal.timeout(3000);
      status = await (await ask("status", undefined, patience)).json();
      const peers = await (await ask("peers", undefined, patience)).json();
      drawPeers(peers);
      drawPlot(status, peers);
    } catch (error) {
      [status, offline] = [null, error.name === "Error" ? error.message : "Reconnecting…"];
      drawPlot(null, []);
      release();
    }
  }
  refreshing = false;
}

/** @param {Response} response @returns {AsyncGenerator<RadioEvent>} */
async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const complete = (rest + chunk.value).split("\n");
    rest = complete.pop();
    yield* complete.map((line) => JSON.parse(line));
  }
}

/** @param {number} ms */
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

/** Brings the banners into view. */
function callAttention() {
  navigator.vibrate?.([300, 100, 300]);
  scrollTo(0, 0);
  $("news").scrollTo(0, 0);
}

async function followEvents() {
  for (;; await sleep(POLL_MS)) {
    try {
      const events = await ask("events");
      fill("texts");
      (await ask("history").then((response) => response.json()).catch(() => [])).forEach(noteText);
      for await (const event of lines(events)) {
        noteText(event);
        if (event.type === "text.received") notice(`${join(", ", name(event.user), lateness(event))}: ${event.text}`);
        if (event.type === "text.delivered") notice(`Delivered to ${name(event.user)}`);
        if (event.type === "text.expired") notice(`${name(event.user)} has not confirmed your text, which waits no longer`);
        if (event.type === "burst.replayed") notice(`Playing ${name(event.user)} in ${name(event.group)}, from ${age(event.age_seconds ?? 0)}`);
        if (event.type === "burst.confirmed" && isUnheard(event)) navigator.vibrate?.(600);
        if (event.type === "ptt.moved") notice(`PTT now goes to ${name(event.group ?? event.peer)}`);
        if (event.type === "floor.denied" && press) refusal ||= "Someone else has the floor";
        if (event.type === "alert.raised" || event.type === "call.incoming") callAttention();
        refresh();
      }
    } catch {
      refresh(); // which says why
    }
  }
}

async function poll() {
  for (;; await sleep(status?.audio.mic_open ? TALKING_POLL_MS : POLL_MS)) await refresh();
}

async function hold() {
  if (press || !status) return;
  const mine = new AbortController();
  [press, granted, refusal] = [mine, false, ""];
  draw();
  try {
    await (await ask("ptt/hold", {}, mine.signal)).text();
  } catch (error) {
    if (press === mine) refusal = error.message;
  }
  draw();
}

function release() {
  press?.abort();
  press = null;
  draw();
}

$("ptt").onpointerdown = (event) => {
  if (event.button !== 0) return;
  $("ptt").setPointerCapture(event.pointerId);
  hold();
};
$("ptt").onkeydown = (event) => event.key === " " && !event.repeat ? hold() : undefined;
$("ptt").oncontextmenu = (event) => event.preventDefault();
for (const type of ["pointerup", "pointercancel", "lostpointercapture", "keyup", "blur"]) $("ptt").addEventListener(type, release);
for (const type of ["blur", "pagehide", "visibilitychange"]) addEventListener(type, release);
addEventListener("hashchange", takeToken);

document.onclick = ({ target }) => {
  if (target.dataset?.route) post(target.dataset.route, JSON.parse(target.dataset.request));
};
$("replay").onclick = () => post("replay", {});
$("missed").onclick = () => post("replay", { missed: true });
$("compose").onsubmit = async (event) => {
  event.preventDefault();
  const text = $("text").value;
  $("text").value = "";
  if (!(await post("text", { to: $("to").value, text }))) $("text").value ||= text;
};
$("emergency").onclick = () => {
  const cancel = status?.emergency ?? false;
  fill("question", cancel ? "Tell everyone that your emergency is over?" : "Tell your group that you need help?");
  fill("confirm", cancel ? "End my emergency" : "Send emergency alert");
  Object.assign($("confirm").dataset, { route: "alert", request: JSON.stringify({ cancel }) });
  $("guard").showModal();
};
$("confirm").onclick = $("back").onclick = () => $("guard").close();

takeToken();
poll();
followEvents();
