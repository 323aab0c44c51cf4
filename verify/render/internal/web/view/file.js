// The view of one file: it keeps what is chosen, and has the lists, the map and the bytes follow that.

import { showDecoding } from "./decoding.js";
import { button, el, fill, redraw, rove } from "./dom.js";
import { HexView } from "./hex.js";
import { findingCard, partList } from "./lists.js";
import { FileMap } from "./map.js";
import { holds, missing, sameSpace } from "./span.js";
import { count, reason, size, tally } from "./words.js";

/**
 * @typedef {object} Selection
 * @property {Path} path
 * @property {Part[]} parts along the path
 * @property {Level[]} levels those that hold the parts, and the one below the last if it has one
 * @property {number} finding its index, or -1
 *
 * @typedef {object} Actions
 * @property {(index: number) => void} finding
 * @property {(path: Path) => void} part
 * @property {(space: Space, offset: number, stay?: boolean) => void} byte
 *
 * @typedef {(level: Level, depth: number) => number} Guide picks the part to go into, or -1
 */

export class FileView {
  /** @type {Selection} */
  #selection = { path: [], parts: [], levels: [], finding: -1 };
  #turn = 0;
  #parts = el("div", "parts");
  #problem = el("p", "aside");

  /** @type {Actions} */
  #actions = {
    finding: async (index) => {
      await this.#chooseFinding(index);
      this.#hex.node.scrollIntoView({ block: "nearest" });
    },
    part: (path) => this.#choose((_, depth) => path[depth] ?? -1),
    byte: (space, offset, stay) => {
      const { levels, path } = this.#selection;
      const entered = levels.findIndex((level) => sameSpace(level.space, space));
      /** @type {Guide} */
      const guide = (level, depth) => {
        if (depth < entered) return path[depth] ?? -1;
        return sameSpace(level.space, space) ? level.parts.findIndex((part) => holds(part, offset)) : -1;
      };
      this.#choose(guide, { space, offset, stay });
    },
  };

  #findings;
  #cards;
  #map;
  #hex;

  /** @param {Entry} entry @param {Record<string, Rule>} rules */
  constructor(entry, rules) {
    const { file } = entry;
    this.entry = entry;
    this.#findings = file.findings ?? [];
    this.#cards = this.#findings.map((finding, i) => findingCard(finding, rules[finding.rule], () => this.#actions.finding(i)));
    if (this.#cards.length === 1) this.#cards[0]?.querySelector("details")?.setAttribute("open", "");
    this.#map = new FileMap(this.#findings, this.#actions);
    this.#hex = new HexView(entry, this.#actions);
    const noMap = !file.level && el("p", "aside", "To stay small, this report has no map of this file.");
    const picture = el("div", "picture", el("h3", "", "Map", legend()), noMap, this.#map.node, this.#problem, this.#hex.node);

    const facts = [
      file.format,
      file.members && count(file.members, "dump"),
      file.level && file.level.size >= 0 && size(file.level.size),
      tally(this.#findings),
    ];
    const title = el("h2", "", el("span", `badge ${file.status}`, file.status), el("span", "path", file.path));
    const fits = (file.targets ?? []).map(({ name, status }) => el("span", `badge ${status}`, `${name}: ${status}`));
    this.node = el(
      "article",
      "file",
      el("header", "", title, el("p", "facts", facts.filter(Boolean).join(" · "))),
      ...(file.notes ?? []).map((note) => el("p", "note", note)),
      fits.length > 0 && el("p", "targets", "Targets", ...fits),
      el("div", "panes", this.#tabs(), picture),
    );
  }

  /** Chooses the first error, or else the first warning, or else goes through the packings. Call it once the node is in the document. */
  start() {
    const error = this.#findings.findIndex((f) => f.severity === "error");
    return this.#findings.length
      ? this.#chooseFinding(Math.max(error, 0))
      : this.#choose((level) => level.parts.findIndex((part) => part.kind === "packed"));
  }

  #tabs() {
    const { explorer, file } = this.entry;
    const none = el("p", "empty", file.status === "skipped" ? "This is no dump." : "All was checked, and nothing is wrong.");
    const decoding = el("div", "wide");
    const panels = Object.entries({
      Findings: this.#cards.length ? el("ol", "findings", ...this.#cards) : none,
      Parts: this.#parts,
      ...(explorer && { Decoding: decoding }),
    });
    const open = (/** @type {number} */ current) => {
      for (const [i, [, panel]] of panels.entries()) panel.hidden = i !== current;
      rove(tabs, current);
      if (explorer && !decoding.hidden) showDecoding(decoding, explorer, this.#selection.path);
    };
    const tabs = panels.map(([name], i) => button("", () => open(i), name));
    open(0);
    return el("div", "lists", el("nav", "tabs", ...tabs), ...panels.map(([, panel]) => panel));
  }

  /** @param {number} index */
  #chooseFinding(index) {
    /** @type {Guide} */
    const guide = (level) => level.parts.findIndex((part) => part.findings?.includes(index));
    const finding = this.#findings[index];
    return this.#choose(guide, finding && { space: finding.space, offset: finding.offset, finding: index });
  }

  /**
   * Goes down from the top of the file for as long as the guide picks a part, and shows where that leads.
   * @param {Guide} guide
   * @param {{space: Space, offset: number, finding?: number, stay?: boolean | undefined}} [goal] if it is not that part's start
   */
  async #choose(guide, goal) {
    const turn = ++this.#turn;
    /** @type {Selection} */
    const selection = { path: [], parts: [], levels: [], finding: goal?.finding ?? -1 };
    const { path, parts, levels } = selection;
    let problem = "";
    this.node.ariaBusy = "true";
    for (let level = this.entry.file.level; level; ) {
      const index = guide(level, path.length);
      const part = level.parts[index];
      levels.push(level);
      if (!part) break;
      path.push(index);
      parts.push(part);
      try {
        if (part.opens && !part.level && this.entry.explorer) part.level = await this.entry.explorer.level(path);
      } catch (error) {
        problem = `This part cannot be entered: ${reason(error)}.`;
      }
      if (part.opens && !part.level) problem ||= "To stay small, this report goes deeper only where there are findings.";
      level = part.level;
    }
    if (turn !== this.#turn) return;

    this.#selection = selection;
    this.#map.show(selection);
    fill(this.#problem, problem);
    redraw(this.#parts, ...partList(selection, this.#findings, this.#actions));
    for (const [i, card] of this.#cards.entries()) card.ariaCurrent = String(i === selection.finding);

    const [part, around] = [parts.at(-1), levels[Math.max(parts.length - 1, 0)]];
    const space = goal?.space ?? around?.space ?? [];
    const level = levels.findLast((l) => sameSpace(l.space, space));
    const focus = {
      path: path.slice(0, levels.length - 1), // as far as it could be entered
      space,
      size: level?.size ?? -1,
      offset: goal?.offset ?? part?.offset ?? 0,
      part: around && sameSpace(around.space, space) ? part : undefined,
      tinted: levels.toReversed().flatMap((l) => (sameSpace(l.space, space) ? l.parts.map((p) => ({ ...p, length: p.length - missing(p, l) })) : [])),
      finding: this.#findings[selection.finding],
    };
    await this.#hex.show(focus, goal?.stay ?? false);
    if (turn === this.#turn) this.node.ariaBusy = "false";
  }
}

function legend() {
  const key = (/** @type {string} */ look, /** @type {string} */ name) => el("span", "", el("i", look), name);
  return el("small", "legend", key("pin error", "error"), key("pin warning", "warning"), key("lost", "missing"));
}
