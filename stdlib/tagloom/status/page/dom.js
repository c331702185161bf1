// What the pages share. Text only ever goes into text nodes, so no name can become markup.

/** @typedef {Element | string | false | undefined} Child */

const SVG_NAMES = ["svg", "line", "text", "path"];

/**
 * @param {string} selector An element's name, and classes after dots.
 * @param {Child[]} children
 * @param {Record<string, string | number | boolean>} attributes
 */
export function make(selector, children = [], attributes = {}) {
  const [name, ...classes] = selector.split(".");
  const element = SVG_NAMES.includes(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  element.setAttribute("class", classes.join(" "));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, `${value}`);
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * Changes only what differs, so that focus, scrolling and selected text stay.
 * @param {Node} shown
 * @param {Node} wanted
 */
export function update(shown, wanted) {
  if (shown instanceof Element && wanted instanceof Element) {
    if (!wanted.hasAttribute("disabled")) shown.removeAttribute("disabled");
    for (const { name, value } of wanted.attributes) {
      if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
    }
  } else if (shown.nodeValue !== wanted.nodeValue) {
    shown.nodeValue = wanted.nodeValue;
  }
  const children = [...wanted.childNodes];
  children.forEach((child, index) => {
    const old = shown.childNodes[index];
    if (!old) shown.appendChild(child);
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else update(old, child);
  });
  while (shown.childNodes.length > children.length) shown.lastChild?.remove();
}

export const byId = (/** @type {string} */ id) =>
  /** @type {HTMLElement} */ (document.getElementById(id));
