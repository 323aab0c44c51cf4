// The map of a file: a strip for each level, from the whole file down to what is chosen.

import { button, el, redraw, rove } from "./dom.js";
import { layOut, placeOf } from "./layout.js";
import { holds, missing, sameSpace } from "./span.js";
import { extent, size } from "./words.js";

/** @import { Cell } from "./layout.js" */
/** @import { Actions, Selection } from "./file.js" */

/** @param {number} fraction */
const percent = (fraction) => `${(100 * fraction).toFixed(3)}%`;

/** Says where a part lies, and how much of it is missing. @param {Span} part @param {Level} level */
export function whereabouts(part, level) {
  const lost = missing(part, level);
  return extent(part) + (lost ? `, ${lost === part.length ? "all" : size(lost)} missing` : "");
}

/** @param {Part} part */
export const caption = (part) => [el("b", "", part.name), part.detail && ` ${part.detail}`];

export class FileMap {
  node = el("div", "map");

  /** @param {Finding[]} findings @param {Actions} actions */
  constructor(findings, actions) {
    this.findings = findings;
    this.actions = actions;
  }

  /** @param {Selection} selection */
  show(selection) {
    const rows = selection.levels.flatMap((level, depth) => {
      const cells = layOut(level);
      const chosen = cells.find((cell) => cell.index === selection.path[depth]);
      const strip = el("div", "strip", ...this.#cells(selection, depth, level, cells));
      strip.role = "group";
      strip.ariaLabel = `Parts of ${selection.parts[depth - 1]?.name ?? "the file"}`;
      strip.append(...this.#marks(selection, level, cells));
      const part = selection.parts[depth];
      return chosen && part ? [strip, funnel(chosen, part, level, depth + 1 < selection.levels.length)] : [strip];
    });
    redraw(this.node, ...rows);
  }

  /** @param {Selection} selection @param {number} depth @param {Level} level @param {Cell[]} cells */
  #cells(selection, depth, level, cells) {
    /** @type {HTMLElement[]} */
    const buttons = [];
    const nodes = cells.map((cell) => {
      const part = level.parts[cell.index];
      const path = [...selection.path.slice(0, depth), cell.index];
      const node = part
        ? button(`cell ${part.kind}`, () => this.actions.part(path), el("span", "", part.name))
        : button("cell gap", () => this.actions.byte(level.space, cell.span.offset));
      node.title = `${part ? `${part.name} ${part.detail ?? ""}` : "in no part"}\n${whereabouts(cell.span, level)}`;
      node.ariaLabel = node.title;
      node.tabIndex = -1;
      node.dataset.key = path.join();
      node.style.left = percent(cell.left);
      node.style.width = percent(cell.width);
      if (cell.lost) node.appendChild(el("i", "lost")).style.width = percent(cell.lost);
      if (part) buttons.push(node);
      return node;
    });
    rove(buttons, selection.path[depth] ?? -1);
    return nodes;
  }

  /** Returns a mark for each finding, but only one for those that would hide each other.
   * @param {Selection} selection @param {Level} level @param {Cell[]} cells */
  #marks(selection, level, cells) {
    /** @type {Map<number, {index: number, finding: Finding, at: number, rank: number}>} */
    const marks = new Map();
    this.findings.forEach((finding, index) => {
      const counted = sameSpace(finding.space, level.space);
      const cell =
        cells.find((c) => level.parts[c.index]?.findings?.includes(index)) ??
        cells.find((c) => counted && c.index < 0 && finding.length > 0 && holds(c.span, finding.offset));
      if (!cell) return;
      const at = counted ? placeOf(cell, finding.offset) : cell.left + cell.width / 2;
      const rank = index === selection.finding ? 2 : Number(finding.severity === "error");
      const slot = Math.round(at * 100);
      if (rank > (marks.get(slot)?.rank ?? -1)) marks.set(slot, { index, finding, at, rank });
    });
    return [...marks.values()].map(({ index, finding, at }) => {
      const mark = button(`pin ${finding.severity}`, () => this.actions.finding(index));
      mark.title = finding.message;
      mark.tabIndex = -1; // the list of findings is their place for the keyboard
      mark.style.left = percent(at);
      return mark;
    });
  }
}

/** Names a chosen part, and widens it to the strip below if there is one.
 * @param {Cell} cell @param {Part} part @param {Level} level @param {boolean} opened */
function funnel(cell, part, level, opened) {
  const words = el("span", "", ...caption(part), el("small", "", ` · ${whereabouts(part, level)}`));
  const node = el("p", `${opened ? "funnel" : "tip"} ${part.kind}`, words);
  node.style.setProperty("--from", percent(cell.left));
  node.style.setProperty("--to", percent(cell.left + cell.width));
  return node;
}
