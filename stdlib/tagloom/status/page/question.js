// A panel's question: its choices or its field, and then its PIN.
import { byId, make } from "./dom.js";

/**
 * @typedef {{id: string, kind: "choose" | "ask_number" | "ask_text", text: string, pin: boolean,
 *   cancel: boolean, choices?: string[], suggestions?: string[], scan?: boolean, min?: number,
 *   max?: number, whole?: boolean}} Question
 * @typedef {(action: object) => Promise<string | undefined>} Send
 */

// No person types this fast.
const SCANNER_KEY_MS = 40;
// The second touch of a double tap must not answer the question that the first has opened.
const GRACE_MS = 300;

/**
 * @type {{question: Question, words: Record<string, string>, send: Send, value?: string,
 *   isAnswered?: boolean} | undefined}
 */
let open;
let lastKeyAt = 0;
let lastClick = { time: -Infinity, x: 0, y: 0, drawing: 0 };
let drawing = 0;

const field = () => byId("question").querySelector("input");

/**
 * @param {string} selector
 * @param {string} label
 * @param {() => void} act
 */
function button(selector, label, act) {
  const element = make(selector, [label]);
  // The field keeps the focus, so that a keyboard or a scanner still reaches it.
  element.addEventListener("mousedown", (event) => event.preventDefault());
  element.addEventListener("click", act);
  return element;
}

/** @param {string} value The answer, or else the PIN for it. */
async function give(value) {
  const asked = open;
  if (!asked) return;
  const { question, send } = asked;
  if (question.pin && asked.value === undefined) {
    if (value.trim()) asked.value = value;
    return draw();
  }
  const answer = question.pin ? { value: asked.value, pin: value } : { value };
  asked.isAnswered = true;
  const refusal = await send({ question: question.id, ...answer });
  if (refusal === "invalid") asked.value = undefined;
  if (asked === open && refusal && (question.pin || refusal === "invalid")) draw();
}

/**
 * @param {HTMLInputElement} input
 * @param {string} sign The key beside the zero.
 */
function keypad(input, sign) {
  const type = (/** @type {string} */ key) => () => {
    input.value = key === "←" ? input.value.slice(0, -1) : input.value + key;
  };
  const keys = [..."789456123", sign, "0", "←"];
  return make(
    "div.keypad",
    keys.map((key) => (key ? button("button", key, type(key)) : make("span"))),
  );
}

function draw() {
  if (!open) return;
  const { question, words, send, value } = open;
  const { kind, min, max } = question;
  const isPin = value !== undefined;
  const hasKeypad = isPin || kind === "ask_number";
  const input = /** @type {HTMLInputElement} */ (
    make("input", [], {
      // A browser would offer to keep a password for the next person.
      class: isPin ? "hidden-text" : "",
      inputmode: hasKeypad ? "none" : "text",
      autocomplete: "off",
      dir: "auto",
      "aria-label": isPin ? words.pin : question.text,
      placeholder: isPin || (min ?? max) === undefined ? "" : `${min ?? ""} … ${max ?? ""}`,
    })
  );
  const hasField = isPin || kind !== "choose";
  const choices = isPin ? [] : (question.choices ?? question.suggestions ?? []);
  const negate = () => (input.value = `-${input.value}`.replace("--", ""));
  const cancel = () => send({ question: question.id, cancel: true });
  byId("question").replaceChildren(
    make("div.asking", [
      make("h2", [isPin ? `${value}\n${words.pin}` : question.text], { dir: "auto" }),
      hasField && input,
      make(
        "div.choices",
        choices.map((choice) => button("button", choice, () => give(choice))),
      ),
      make("footer", [
        question.cancel && button("button.quiet", words.cancel, cancel),
        hasKeypad && !isPin && (min ?? -1) < 0 && button("button.quiet", "±", negate),
        hasField && button("button", words.ok, () => give(input.value)),
      ]),
    ]),
    hasKeypad ? keypad(input, isPin || question.whole ? "" : ".") : "",
  );
  drawing++;
  input.focus();
}

export function hideQuestion() {
  byId("question").hidden = true;
}

/**
 * What has been typed stays if a reloaded script asks the same again.
 * @param {Question | undefined} question
 * @param {Record<string, string>} words
 * @param {Send} send
 */
export function showQuestion(question, words, send) {
  const wasHidden = byId("question").hidden;
  byId("question").hidden = !question;
  if (question?.id === open?.question.id) {
    if (wasHidden) field()?.focus();
    return;
  }
  const isSame =
    question?.text === open?.question.text && !open?.isAnswered && open?.value === undefined;
  const typed = isSame ? field()?.value : "";
  open = question && { question, words, send };
  byId("question").replaceChildren();
  draw();
  const input = field();
  if (input) input.value = typed ?? "";
}

/**
 * Whether a key is for the question's field.
 * @param {KeyboardEvent} event
 */
export function isTypedInto(event) {
  const input = field();
  if (!open || !input || byId("question").hidden) return false;
  const isFromScanner = event.timeStamp - lastKeyAt < SCANNER_KEY_MS;
  const isEnd = event.key === "Enter" || (event.key === "Tab" && isFromScanner);
  lastKeyAt = event.timeStamp;
  input.focus();
  if (isEnd) event.preventDefault();
  const isBarred = isFromScanner && open.question.scan === false && open.value === undefined;
  if (isEnd && !isBarred) give(input.value);
  return true;
}

document.addEventListener(
  "click",
  (event) => {
    const { timeStamp: time, clientX: x, clientY: y } = event;
    const isNear = event.isTrusted && Math.hypot(x - lastClick.x, y - lastClick.y) < 30;
    const isBounce = isNear && time - lastClick.time < GRACE_MS && lastClick.drawing !== drawing;
    if (isBounce) event.stopPropagation();
    lastClick = { time, x, y, drawing };
  },
  { capture: true },
);
