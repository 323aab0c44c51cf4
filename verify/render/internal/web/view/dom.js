// Elements are made only here, and strings only ever become text nodes.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...Child} children
 */
export function el(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  fill(node, ...children);
  return node;
}

/** Replaces an element's children. @param {Element} node @param {...Child} children */
export function fill(node, ...children) {
  node.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

/** @param {string} className @param {() => void} action @param {...Child} children */
export function button(className, action, ...children) {
  const node = el("button", className, ...children);
  node.type = "button";
  node.addEventListener("click", action);
  return node;
}

/**
 * @template {Element} E
 * @param {string} id
 * @param {new () => E} type
 */
export function byID(id, type) {
  const node = document.getElementById(id);
  if (!(node instanceof type)) throw new Error(`the document has no #${id}`);
  return node;
}

/** Returns the JSON of a data block. @param {string} id */
export const dataOf = (id) => JSON.parse(byID(id, HTMLScriptElement).text);

/**
 * Makes buttons one stop of the Tab key, within which the arrows move, and marks the current one.
 * @param {HTMLElement[]} buttons
 * @param {number} current -1 for none
 */
export function rove(buttons, current) {
  buttons.forEach((node, i) => {
    node.tabIndex = i === Math.max(current, 0) ? 0 : -1;
    node.ariaCurrent = String(i === current);
    node.onkeydown = (event) => {
      const steps = { ArrowLeft: i - 1, ArrowUp: i - 1, ArrowRight: i + 1, ArrowDown: i + 1, Home: 0, End: buttons.length - 1 };
      const step = Object.entries(steps).find(([key]) => key === event.key);
      if (!step || event.altKey) return;
      event.preventDefault();
      buttons[step[1]]?.focus();
    };
  });
}

/**
 * Redraws a region, and gives the focus back to the element that then has the same data-key.
 * @param {HTMLElement} region
 * @param {...Child} children
 */
export function redraw(region, ...children) {
  const active = document.activeElement;
  const focused = active instanceof HTMLElement && region.contains(active);
  fill(region, ...children);
  if (!focused) return;
  const same = [...region.querySelectorAll("button")].find((node) => node.dataset.key === active.dataset.key);
  (same ?? region.querySelector("button"))?.focus({ preventScroll: true });
}
