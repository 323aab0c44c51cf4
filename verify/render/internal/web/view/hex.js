// The hex view. It draws a window of a few screens, which slides as it is scrolled.

import { el, fill } from "./dom.js";
import { endOf, holds, sameSpace } from "./span.js";
import { number, reason } from "./words.js";

/** @import { Actions } from "./file.js" */

/**
 * @typedef {object} Focus
 * @property {Path} path
 * @property {Space} space
 * @property {number} size of the space, or -1
 * @property {number} offset what to scroll to
 * @property {Span | undefined} part the chosen one
 * @property {Part[]} tinted the parts whose bytes get their colour, the innermost first
 * @property {Finding | undefined} finding
 */

const windowSize = 1024;
/** A view of at least this many pixels has room for 16 bytes in a row. */
const wideView = 600;

export class HexView {
  #title = el("h3");
  #rows = el("div", "rows");
  #scroller = el("div", "hex", this.#rows);
  #message = el("p", "aside");
  node = el("section", "bytes", el("header", "", this.#title, this.#goTo()), this.#message, this.#scroller);

  /** @type {Focus | undefined} */
  #focus;
  /** @type {Span} What is drawn. */
  #window = { offset: 0, length: 0 };
  #columns = 16;
  #turn = 0;
  #busy = false;

  /** @param {Entry} entry @param {Actions} actions */
  constructor(entry, actions) {
    this.entry = entry;
    this.actions = actions;
    this.#scroller.tabIndex = 0;
    this.#scroller.role = "region";
    this.#scroller.ariaLabel = "Bytes";
    this.#scroller.addEventListener("scroll", () => this.#slide());
    this.#rows.addEventListener("click", ({ target }) => {
      const at = target instanceof HTMLElement && target.dataset.at;
      if (at && this.#focus && getSelection()?.isCollapsed) actions.byte(this.#focus.space, Number(at), true);
    });
    new ResizeObserver(() => {
      if (this.#focus && this.node.clientWidth && this.#columns !== this.#fitting()) this.show(this.#focus, false);
    }).observe(this.node);
  }

  #fitting() {
    return this.node.clientWidth >= wideView ? 16 : 8;
  }

  #goTo() {
    const input = el("input");
    Object.assign(input, { placeholder: "4096 or 0x1000", size: 14, pattern: " *([0-9][0-9,]*|0x[0-9a-fA-F]+) *", required: true });
    const form = el("form", "", el("label", "", "Go to byte ", input));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (this.#focus) this.actions.byte(this.#focus.space, Number(input.value.replaceAll(",", "")));
    });
    return form;
  }

  /** @param {Focus} focus @param {boolean} stay whether to keep the rows where they are */
  async show(focus, stay) {
    this.#focus = focus;
    this.#columns = this.#fitting();
    fill(this.#title, focus.space.length ? "Unpacked bytes" : "Bytes", el("small", "", ` ${focus.space.join(" › ")}`));
    const offset = focus.size < 0 ? focus.offset : Math.min(focus.offset, Math.max(focus.size - 1, 0));
    if (!(await this.#draw(focus, stay ? this.#window.offset : offset - windowSize / 2)) || stay) return;
    const row = this.#rowAt(offset);
    if (row) this.#scroller.scrollTop = row.offsetTop - 3 * row.offsetHeight;
    if (focus.size >= 0 && focus.offset > focus.size) fill(this.#message, `Byte ${number(focus.offset)} lies past the end.`);
    else if (!row && !this.entry.explorer) fill(this.#message, "This report holds only the bytes around findings.");
  }

  /** @param {number} offset */
  #rowAt(offset) {
    const row = this.#rows.querySelector(`[data-row="${offset - (offset % this.#columns)}"]`);
    return row instanceof HTMLElement ? row : undefined;
  }

  /** Moves the window by half if the view has come near one of its ends. */
  async #slide() {
    const { scrollTop, scrollHeight, clientHeight } = this.#scroller;
    const [near, focus, drawn] = [clientHeight / 2, this.#focus, this.#window];
    const up = scrollTop < near && drawn.offset > 0;
    const down = scrollTop + clientHeight > scrollHeight - near && drawn.length === windowSize && endOf(drawn) !== focus?.size;
    if (!focus || !this.entry.explorer || this.#busy || up === down) return;
    const kept = up ? drawn.offset : endOf(drawn) - 1;
    const before = this.#rowAt(kept)?.offsetTop ?? 0;
    if (await this.#draw(focus, drawn.offset + (up ? -windowSize : windowSize) / 2)) {
      this.#scroller.scrollTop += (this.#rowAt(kept)?.offsetTop ?? 0) - before;
    }
  }

  /** Draws the window that starts about at an offset, unless a later call overtakes this one.
   * @param {Focus} focus @param {number} from */
  async #draw(focus, from) {
    const turn = ++this.#turn;
    const offset = Math.max(from - (from % 16), 0);
    let chunks = this.entry.file.chunks?.filter((chunk) => sameSpace(chunk.space, focus.space)) ?? [];
    let [length, problem] = [0, ""];
    this.#busy = true;
    try {
      const read = await this.entry.explorer?.bytes(focus.path, focus.space, { offset, length: windowSize });
      if (read) [chunks, length] = [[read], atob(read.bytes).length];
    } catch (error) {
      problem = `These bytes cannot be read: ${reason(error)}.`;
    }
    if (turn !== this.#turn) return false;
    this.#busy = false;
    this.#window = { offset: length ? offset : 0, length };
    fill(this.#message, problem);
    const findings = this.entry.file.findings?.filter((f) => sameSpace(f.space, focus.space)) ?? [];
    fill(this.#rows, ...chunks.flatMap((chunk) => this.#rowsOf(chunk, focus, findings)));
    return true;
  }

  /** @param {Chunk} chunk @param {Focus} focus @param {Finding[]} findings */
  #rowsOf(chunk, focus, findings) {
    const bytes = atob(chunk.bytes);
    const span = { offset: chunk.offset, length: bytes.length };
    const near = findings.filter((f) => f.offset < endOf(span) && endOf(f) > span.offset);
    const digits = Math.max(Math.max(focus.size, endOf(span)).toString(16).length, this.#columns / 2);
    const rows = [];
    for (let start = span.offset - (span.offset % this.#columns); start < endOf(span); start += this.#columns) {
      const [pairs, letters] = [el("span", "pairs"), el("span", "letters")];
      for (let at = start; at < start + this.#columns; at++) {
        const byte = holds(span, at) ? bytes.charCodeAt(at - span.offset) : -1;
        const look = byte < 0 ? "" : lookOf(at, byte, focus, near);
        const pair = el("i", look, byte < 0 ? "" : byte.toString(16).padStart(2, "0"));
        const letter = el("i", look, byte < 0 ? "" : byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "·");
        if (byte >= 0) pair.dataset.at = letter.dataset.at = String(at);
        pairs.append(pair);
        letters.append(letter);
      }
      const row = el("div", "row", el("span", "offset", start.toString(16).padStart(digits, "0")), pairs, letters);
      row.dataset.row = String(start);
      rows.push(row);
    }
    if (endOf(span) === focus.size) {
      rows.push(el("p", "edge", `${focus.space.length ? "the unpacked bytes end" : "the file ends"} here, at byte ${number(focus.size)}`));
    } else if (!this.entry.explorer) {
      rows.push(el("p", "edge", "⋯"));
    }
    return rows;
  }
}

/** Returns the classes of one byte. @param {number} at @param {number} byte @param {Focus} focus @param {Finding[]} findings */
function lookOf(at, byte, focus, findings) {
  if (focus.finding && holds(focus.finding, at)) return `fault ${focus.finding.severity}`;
  const index = focus.tinted.findIndex((part) => holds(part, at));
  const other = findings.find((f) => holds(f, at));
  return [
    index >= 0 && `${focus.tinted[index]?.kind} ${index % 2 ? "odd" : "even"}`,
    focus.part && holds(focus.part, at) && "chosen",
    other && `flagged ${other.severity}`,
    byte === 0 && "zero",
  ]
    .filter(Boolean)
    .join(" ");
}
