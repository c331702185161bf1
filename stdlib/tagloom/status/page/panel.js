// Shows a panel, and sends back what its operator does.
import { byId, make, update } from "./dom.js";
import { hideQuestion, isTypedInto, showQuestion } from "./question.js";

/**
 * @typedef {keyof SYMBOLS} Kind
 * @typedef {Record<string, string>} Words
 * @typedef {{headings: string[], rows: {cells: string[], status?: Kind}[], more: number}} Table
 * @typedef {{title: string, words: Words, text?: string, table?: Table,
 *   status?: {kind: Kind, headline: string, detail?: string},
 *   results: {status: Kind, text: string, time: number}[],
 *   counters: {label: string, value: number}[], buttons: {label: string, on: boolean}[],
 *   question?: import("./question.js").Question}} View
 */

const STALE_MS = 2500;
const RETRY_MS = 400;
const REST_MS = 40;
const NOTICE_MS = 4000;
const SCAN_GAP_MS = 500;
const NO_SCAN = { text: "", digits: "", time: -Infinity };
// Drawn, since a kiosk may have no font with such signs.
const SYMBOLS = {
  idle: "M12 4a8 8 0 1 0 .01 0",
  busy: "M6 3h12L6 21h12L6 3",
  good: "M3 13l6 6L21 5",
  warning: "M12 3v11M12 20v.5",
  bad: "M5 5l14 14M19 5L5 19",
};
// Without any user name in the page's address, which fetch refuses.
const ADDRESS = location.origin + location.pathname;

/** @type {Words} */
let words = { no_connection: "No connection" };
let known = { revision: "", uptime: 0 };
let heardAt = performance.now();
let noticeTimer = 0;
let scan = NO_SCAN;
/** @type {Promise<unknown>} */
let sending = Promise.resolve();

/** @param {Kind | undefined} kind */
function symbol(kind) {
  const path = make("path", [], { d: kind ? SYMBOLS[kind] : "" });
  return make("svg", [path], { viewBox: "0 0 24 24", role: "img", "aria-label": kind ?? "" });
}

/** @param {Table} table */
function tableOf({ headings, rows, more }) {
  const row = (/** @type {string} */ name, /** @type {string[]} */ cells) =>
    cells.map((cell) => make(name, [cell], { dir: "auto" }));
  return make("table", [
    make("tr", [make("th"), ...row("th", headings)]),
    ...rows.map(({ cells, status }) =>
      make(`tr.${status ?? "plain"}`, [make("td", [symbol(status)]), ...row("td", cells)]),
    ),
    more > 0 && make("tr", [make("td"), make("td", [`+ ${more}`])]),
  ]);
}

/** @param {View} view */
function page({ title, status, text, table, results, counters, buttons }) {
  const time = (/** @type {number} */ at) => new Date(at * 1000).toLocaleTimeString("en-GB");
  return make("main", [
    make("header", [
      make("h1", [title]),
      ...counters.map(({ label, value }) =>
        make("p.counter", [make("span", [label]), " ", make("b", [`${value}`])]),
      ),
    ]),
    make(`section.status.${status?.kind ?? "none"}`, [
      symbol(status?.kind),
      make("div", [
        make((status?.headline.length ?? 0) > 14 ? "h2.long" : "h2", [status?.headline], {
          dir: "auto",
        }),
        make("p", [status?.detail], { dir: "auto" }),
      ]),
    ]),
    make("p.text", [text], { dir: "auto" }),
    make("div.lists", [
      table && make("div.table", [tableOf(table)]),
      results.length > 0 &&
        make(
          "ul.results",
          results.map((result) =>
            make(`li.${result.status}`, [
              symbol(result.status),
              make("time", [time(result.time)]),
              make("span", [result.text], { dir: "auto" }),
            ]),
          ),
        ),
    ]),
    make(
      "footer",
      buttons.map(({ label, on }) => make("button", [label], on ? {} : { disabled: "" })),
    ),
  ]);
}

/** @param {string} text */
function notify(text) {
  byId("notice").textContent = text;
  byId("notice").hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

/**
 * Sends actions in order, and each only once: one that seems lost may have arrived.
 * @param {object} action
 * @returns {Promise<string | undefined>} Why it was refused.
 */
function send(action) {
  const body = JSON.stringify({ ...action, uptime: known.uptime });
  const headers = { "Content-Type": "application/json" };
  const sent = sending.then(async () => {
    const signal = AbortSignal.timeout(2 * STALE_MS);
    const { refusal, wait } = await fetch(`${ADDRESS}/action`, {
      method: "POST",
      headers,
      body,
      signal,
    })
      .then((reply) => reply.json())
      .catch(() => ({ refusal: "not_sent" }));
    byId("notice").hidden = true;
    const seconds = refusal === "wait" ? ` (${wait} s)` : "";
    if (refusal) notify((words[refusal] ?? words.not_sent) + seconds);
    return refusal;
  });
  sending = sent;
  return sent;
}

// What is old is taken away, not dimmed: from across a hall, a dim PASS is still a PASS.
function showWhetherLost() {
  const isLost = performance.now() - heardAt > STALE_MS;
  byId("lost").hidden = !isLost;
  if (!isLost) return;
  update(byId("lost"), make("div", [symbol("warning"), words.no_connection]));
  byId("panel").replaceChildren();
  hideQuestion();
}

async function follow() {
  let pause = REST_MS;
  try {
    const url = `${ADDRESS}/state?known=${known.revision}`;
    const reply = await fetch(url, { signal: AbortSignal.timeout(STALE_MS) });
    const state = /** @type {typeof known & {view: View}} */ (await reply.json());
    const { view } = state;
    [known, words, heardAt, document.title] = [state, view.words, performance.now(), view.title];
    update(byId("panel"), page(view));
    showQuestion(view.question, words, send);
  } catch (problem) {
    console.warn(problem);
    pause = RETRY_MS;
  }
  showWhetherLost();
  setTimeout(follow, pause);
}

/**
 * What a key adds to a scan. Scanners type the separator GS as Ctrl-] or as Alt with 029. A function
 * key may stand for anything, so it marks the code as damaged.
 * @param {KeyboardEvent} event
 * @param {boolean} isInScan
 */
function characterOf({ key, code, ctrlKey, altKey }, isInScan) {
  if (ctrlKey && !altKey) return key === "]" || code === "BracketRight" ? "\x1D" : "";
  if (isInScan && /^F\d+$/.test(key)) return "\uFFFD";
  return [...key].length === 1 ? key : "";
}

/**
 * A scanner types its code and then Enter or Tab.
 * @param {KeyboardEvent} event
 */
function hearKey(event) {
  if (isTypedInto(event)) return;
  const { key, timeStamp: time } = event;
  let { text, digits } = time - scan.time < SCAN_GAP_MS ? scan : NO_SCAN;
  const digit = event.altKey && !event.ctrlKey && /^Numpad(\d)$/.exec(event.code)?.[1];
  if (digits && !digit) [text, digits] = [text + String.fromCharCode(Number(digits)), ""];
  const isEnd = text !== "" && (key === "Enter" || key === "Tab");
  const character = digit ? "" : characterOf(event, text !== "");
  if (isEnd) send({ scan: text });
  scan = isEnd ? NO_SCAN : { text: text + character, digits: digits + (digit || ""), time };
  if (isEnd || digit || character) event.preventDefault();
}

byId("panel").addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  // Without the focus, a scanner's Enter cannot press it again.
  target.blur();
  target.disabled = true;
  send({ button: target.textContent });
});
document.addEventListener("pointerdown", () => (byId("notice").hidden = true));
document.addEventListener("keydown", hearKey);
document.addEventListener("visibilitychange", showWhetherLost);
setInterval(showWhetherLost, RETRY_MS);
follow();
