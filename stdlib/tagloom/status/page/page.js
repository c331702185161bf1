// Shows /api/status.
import { byId, make, update } from "./dom.js";

/**
 * @typedef {{id: string, point: string, time: number, antenna?: number, antenna_name?: string,
 *   rssi?: number, signal?: number, meaning?: string}} Tag
 * @typedef {import("./dom.js").Child} Child
 * @typedef {{number: number, name?: string, on?: boolean}} Line
 * @typedef {{name: string, address: string, online: boolean, reason?: string, scanning: boolean,
 *   reads_per_second: number, present: number, tags: Tag[], inputs: Line[],
 *   outputs: Line[], failed: {message: string}[], warnings: string[]}} Reader
 * @typedef {{name: string, found: number, needed: number}} Part
 * @typedef {{title: string, verdict: string, note?: string, time: number, from?: number[][],
 *   to?: number[][]}} Passage
 * @typedef {{station: string, reader: string, point?: string, kit?: string, parts: Part[],
 *   more_parts: number, state: keyof VERDICTS, plots?: Passage[],
 *   last?: {pass: boolean, summary: string, time: number}}} Kit
 * @typedef {{name?: string, version?: number, content?: string, loaded?: number,
 *   load_error?: string, errors: number, last_error?: {message: string, time: number}}} Script
 * @typedef {{name: string, waiting: number, set_aside: number, online: boolean}} Outbox
 * @typedef {{time: number, event: string, reader?: string, id?: string, text?: string}} Happening
 * @typedef {{time: number, ready: boolean, not_ready: string[], problems: string[],
 *   script: Script, readers: Reader[], kits: Kit[], outboxes: Outbox[], panels: string[],
 *   events: Happening[]}} Status
 */

const POLL_MS = 400;
const STALE_MS = 2500;
const PLOT = { seconds: 60, width: 480, height: 150, left: 36, gapSeconds: 2 };
const VERDICTS = {
  waiting: "WAITING",
  checking: "CHECKING",
  offline: "⚠ OFFLINE",
  pass: "✓ PASS",
  fail: "✕ FAIL",
};

/** @type {{key: string, samples: {time: number, value: number}[]}} */
let chosen = { key: "", samples: [] };
let heardAt = Date.now();

/** @param {number} time Unix seconds. */
function clock(time) {
  const date = new Date(time * 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? date.toLocaleTimeString("en-GB") : date.toLocaleString("sv-SE");
}

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(reader: Reader, tag: Tag) => string} */
const keyOf = (reader, tag) => JSON.stringify([reader.name, tag.id, tag.point]);

/** @type {(good: boolean, text: string) => Element} */
const badge = (good, text) => make(good ? "span.good" : "span.bad", [(good ? "✓ " : "✕ ") + text]);

/** @param {Part} part */
function partRow({ name, found, needed }) {
  const mark = found === needed ? "✓" : found < needed ? "✕" : "+";
  return make(found === needed ? "li" : "li.bad", [
    make(found === needed ? "span.good" : "span", [mark]),
    make("span", [name]),
    make("span", [needed ? `${found} of ${needed}` : "not in the kit"]),
  ]);
}

/**
 * Each side's strength over time.
 * @param {Passage} passage
 */
function passagePlot({ title, verdict, note, time, from = [], to = [] }) {
  const { width, height, left } = PLOT;
  const points = [...from, ...to];
  const seconds = Math.max(0.1, ...points.map(([at]) => at));
  const top = Math.ceil(Math.max(...points.map(([, rssi]) => rssi)) / 10 + 0.01) * 10;
  const bottom = Math.floor(Math.min(...points.map(([, rssi]) => rssi)) / 10) * 10;
  const x = (/** @type {number} */ at) => left + (at / seconds) * (width - left - 4);
  const y = (/** @type {number} */ rssi) => 10 + ((top - rssi) / (top - bottom)) * (height - 36);
  /** @type {(side: string, line: number[][]) => Element} */
  const curve = (side, line) => {
    const steps = line.map(([at, rssi]) => `${x(at).toFixed(1)} ${y(rssi).toFixed(1)}`);
    return make(`path.${side}`, [], { d: steps.length ? `M${steps[0]}L${steps.join("L")}` : "" });
  };
  const grid = [top, (top + bottom) / 2, bottom].flatMap((rssi) => [
    make("line", [], { x1: left, x2: width, y1: y(rssi), y2: y(rssi) }),
    make("text", [`${rssi}`], { x: 0, y: y(rssi) + 5 }),
  ]);
  const labels = [
    make("text", ["dBm"], { x: 0, y: height - 3 }),
    make("text.from", ["━ from"], { x: width / 2 - 60, y: height - 3 }),
    make("text.to", ["┅ to"], { x: width / 2 + 20, y: height - 3 }),
    make("text", [`${seconds.toFixed(1)} s`], { x: width - 50, y: height - 3 }),
  ];
  return make("div.passage", [
    make("p", [make("strong", [verdict]), make("span.faint", [` ${note ?? ""}, ${clock(time)}`])]),
    make("p.code", [title]),
    make("svg.plot", [...grid, ...labels, curve("from", from), curve("to", to)], {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": `The strength of ${title} at each side, over time`,
    }),
  ]);
}

/** @param {Kit} kit */
function kitCard(kit) {
  const { last } = kit;
  const outcome = last && `${last.pass ? "passed" : "failed"} at ${clock(last.time)}`;
  const isKitting = kit.station === "kit";
  const title = isKitting ? (kit.kit ? `Kit ${kit.kit}` : "Kitting") : (kit.kit ?? kit.station);
  return make("section.kit", [
    make("header", [
      make("h2", [title]),
      make("span.faint", [[kit.reader, kit.point].filter(Boolean).join(", ")]),
    ]),
    make("div.board", [
      make(`div.verdict.${kit.state}`, [VERDICTS[kit.state]], { "aria-live": "polite" }),
      last &&
        make("p.faint", [`The last ${isKitting ? "kit" : "check"} ${outcome}: ${last.summary}`]),
    ]),
    make("ul.parts", [
      ...kit.parts.map(partRow),
      kit.more_parts > 0 && make("p.faint", [`and ${counted(kit.more_parts, "more part")}`]),
    ]),
    kit.plots && make("div.passages", kit.plots.map(passagePlot)),
  ]);
}

/** @type {(title: string, lines: Line[]) => Child} */
function lineRow(title, lines) {
  const chips = lines.map(({ number, name, on }) => {
    const level = on === undefined ? "?" : on ? "on" : "off";
    return make(on ? "span.line.on" : "span.line", [`${name ?? number}: ${level}`]);
  });
  return lines.length > 0 && make("div.lines", [make("span.faint", [title]), ...chips]);
}

/** @type {(reader: Reader, tag: Tag) => Element} */
function tagRow(reader, tag) {
  const key = keyOf(reader, tag);
  const antenna = tag.antenna_name ?? (tag.antenna && `antenna ${tag.antenna}`);
  const { rssi, signal } = tag;
  const strength = rssi === undefined ? `${signal ?? ""}` : `${rssi.toFixed(0)} dBm`;
  const children = [
    make("span.code", [tag.id]),
    make("span", [strength]),
    make("span.faint", [[tag.point, antenna].filter(Boolean).join(" · ")]),
    rssi !== undefined && make("progress", [], { max: 50, value: rssi + 80 }),
    tag.meaning && make("span.faint.meaning", [tag.meaning]),
  ];
  return make("button.tag", children, { "data-key": key, "aria-pressed": key === chosen.key });
}

/** @param {number} now */
function plot(now) {
  const values = chosen.samples.map((sample) => sample.value);
  if (values.length === 0) return make("p.faint", ["No signal strength in the last minute."]);
  const low = Math.floor(Math.min(...values) / 10 - 0.2) * 10;
  const high = Math.ceil(Math.max(...values) / 10 + 0.2) * 10;
  const { seconds, width, height, left } = PLOT;
  const x = (/** @type {number} */ time) => width - 4 - ((now - time) / seconds) * (width - left);
  const y = (/** @type {number} */ value) => 8 + ((high - value) / (high - low)) * (height - 30);
  const steps = chosen.samples.map(({ time, value }, index, all) => {
    const joins = index > 0 && time - all[index - 1].time < PLOT.gapSeconds;
    return `${joins ? "L" : "M"}${x(time).toFixed(1)} ${y(value).toFixed(1)}h0`;
  });
  const grid = [low, (low + high) / 2, high].flatMap((value) => [
    make("line", [], { x1: left, x2: width, y1: y(value), y2: y(value) }),
    make("text", [`${value}`], { x: left - 6, y: y(value) + 4, "text-anchor": "end" }),
  ]);
  const children = [
    ...grid,
    make("text", ["a minute ago"], { x: left, y: height - 4, "text-anchor": "start" }),
    make("text", ["now"], { x: width, y: height - 4, "text-anchor": "end" }),
    make("path", [], { d: steps.join("") }),
  ];
  const label = { role: "img", "aria-label": "Signal over the last minute" };
  return make("svg.plot", children, { viewBox: `0 0 ${width} ${height}`, ...label });
}

/** @type {(reader: Reader, now: number) => Element} */
function readerCard(reader, now) {
  const { online, tags } = reader;
  const [chosenReader, chosenId] = chosen.key ? JSON.parse(chosen.key) : [];
  const isPlotted = chosenReader === reader.name;
  const activity = `${counted(reader.present, "tag")} · ${reader.reads_per_second} reads/s`;
  const shown = tags.length < reader.present ? ` · the first ${tags.length} are listed` : "";
  return make("section.reader", [
    make("header", [
      make("h2", [reader.name]),
      make("span.faint", [reader.address]),
      badge(online, online ? "Online" : "Offline"),
    ]),
    online
      ? make("p", [reader.scanning ? activity + shown : "Not scanning"])
      : make("p.problem", [reader.reason]),
    ...reader.failed.map(({ message }) => make("p.problem", [message])),
    ...reader.warnings.map((warning) => make("p.faint", [`⚠ ${warning}`])),
    lineRow("Inputs", reader.inputs),
    lineRow("Outputs", reader.outputs),
    make("div.tags", online ? tags.map((tag) => tagRow(reader, tag)) : []),
    isPlotted && make("div", [make("p.faint", [`Signal of ${chosenId}`]), plot(now)]),
    !isPlotted &&
      online &&
      tags.length > 0 &&
      make("p.faint", ["Choose a tag to plot its signal."]),
  ]);
}

/** @param {Outbox} outbox */
function outboxRow({ name, waiting, set_aside, online }) {
  return make("header", [
    make("span", [`${name}: ${counted(waiting, "message")} waiting`]),
    set_aside > 0 && make("span.bad", [`${set_aside} set aside`]),
    badge(online, online ? "Delivering" : "Not delivering"),
  ]);
}

/** @param {Happening} happening */
function eventRow({ time, event, reader, id, text }) {
  return make("li", [
    make("span.faint", [clock(time)]),
    make("span", [reader && `${reader} `, make("b", [event]), " ", id ?? text]),
  ]);
}

/** @param {Status} status */
function page(status) {
  const { time, ready, not_ready, problems, script, readers, kits, outboxes, events } = status;
  const error = script.last_error;
  const isOld = error && error.time < (script.loaded ?? 0);
  // A reader's own card says why it is offline, and what of it has failed.
  const onCards = readers.flatMap(({ name, failed }) => failed.map((f) => `${name}: ${f.message}`));
  const reasons = not_ready.slice(problems.length).filter((reason) => !onCards.includes(reason));
  return make("main", [
    make("header", [
      make("h1", [script.name ?? "Tagloom"]),
      !!script.loaded &&
        make("span.faint", [
          `version ${script.version}, content ${script.content}, loaded ${clock(script.loaded)}`,
        ]),
      badge(ready, ready ? "Running" : "Needs attention"),
    ]),
    make("nav", [
      ...status.panels.map((name) => make("a", [`Panel ${name}`], { href: `panel/${name}` })),
      make("a", ["Report of the last 8 hours"], { href: "report" }),
      make("a", ["of 7 days"], { href: "report?since=7d" }),
    ]),
    ...reasons.map((reason) => make("p.problem", [reason])),
    script.load_error && make("p.problem.code", [script.load_error]),
    error &&
      make(isOld ? "p.faint" : "p.problem", [
        `${counted(script.errors, "error")} in the script, the last at ${clock(error.time)}: `,
        make("span.code", [error.message]),
      ]),
    make("div.cards", kits.map(kitCard)),
    make("div.cards", [
      ...readers.map((reader) => readerCard(reader, time)),
      make("section", [
        outboxes.length > 0 && make("h2", ["Outboxes"]),
        ...outboxes.map(outboxRow),
        make("h2", ["Recent events"]),
        make("ul.events", events.map(eventRow)),
      ]),
    ]),
  ]);
}

/** @param {Status} status */
function sample({ time, readers }) {
  chosen.samples = chosen.samples.filter((old) => old.time > time - PLOT.seconds);
  for (const reader of readers) {
    const tag = reader.tags.find((candidate) => keyOf(reader, candidate) === chosen.key);
    const value = tag?.rssi ?? tag?.signal;
    const newest = chosen.samples.at(-1)?.time ?? time - PLOT.seconds;
    if (tag && value !== undefined && tag.time > newest) {
      chosen.samples.push({ time: tag.time, value });
    }
  }
}

// What is old is taken away, not dimmed: from across a hall, a dim PASS is still a PASS.
function showWhetherLost() {
  const lost = Math.abs(Date.now() - heardAt) > STALE_MS;
  byId("lost").hidden = !lost;
  if (!lost) return;
  document.title = "No connection";
  byId("lost-since").textContent = `Nothing since ${clock(heardAt / 1000)}. Trying again.`;
  byId("status").replaceChildren();
}

async function poll() {
  const askedAt = Date.now();
  try {
    // Without any user name in the page's address, which fetch refuses.
    const url = new URL("api/status", location.origin + location.pathname);
    const reply = await fetch(url, { signal: AbortSignal.timeout(STALE_MS) });
    const status = /** @type {Status} */ (await reply.json());
    sample(status);
    update(byId("status"), page(status));
    document.title = `${status.ready ? "" : "✕ "}${status.script.name} · Tagloom`;
    heardAt = askedAt;
  } catch (problem) {
    console.warn(problem);
  }
  showWhetherLost();
  setTimeout(poll, POLL_MS);
}

document.addEventListener("click", ({ target }) => {
  const key = target instanceof Element && target.closest("[data-key]")?.getAttribute("data-key");
  if (key) chosen = { key: key === chosen.key ? "" : key, samples: [] };
});
document.addEventListener("visibilitychange", showWhetherLost);
setInterval(showWhetherLost, POLL_MS);
poll();
