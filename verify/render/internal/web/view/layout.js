// Where the parts of a level go on a strip.

import { endOf, missing } from "./span.js";

/**
 * A part, or the gap between two, with its place as fractions of the strip.
 * @typedef {object} Cell
 * @property {Span} span
 * @property {number} index of the part, or -1 for a gap
 * @property {number} left
 * @property {number} width
 * @property {number} lost the fraction of the cell that is missing
 */

/** Every part gets this much of a strip before the rest is shared out by size, unless they are too many. */
const leastWidth = 0.022;
const mostForLeast = 0.6;
/** Missing bytes take at most this many times the room of those that are there. */
const mostMissing = 3;

/** @param {Level} level @returns {Cell[]} */
export function layOut(level) {
  /** @type {{span: Span, index: number}[]} */
  const runs = [];
  let next = level.offset;
  const gapTo = (/** @type {number} */ offset) => {
    if (offset > next) runs.push({ span: { offset: next, length: offset - next }, index: -1 });
  };
  level.parts.forEach((part, index) => {
    gapTo(part.offset);
    runs.push({ span: part, index });
    next = Math.max(next, endOf(part));
  });
  gapTo(endOf(level));

  const sum = (/** @type {(span: Span) => number} */ of) => runs.reduce((n, run) => n + of(run.span), 0);
  const absent = sum((span) => missing(span, level));
  const present = sum((span) => span.length - missing(span, level));
  const shrink = present > 0 && absent > mostMissing * present ? (mostMissing * present) / absent : 1;
  const least = present + absent > 0 ? Math.min(leastWidth, mostForLeast / level.parts.length) : 1 / level.parts.length;
  const perByte = (1 - least * level.parts.length) / (present + absent * shrink || 1);

  let left = 0;
  return runs.map(({ span, index }) => {
    const lost = missing(span, level) * shrink;
    const weight = span.length - missing(span, level) + lost;
    const cell = { span, index, left, width: (index < 0 ? 0 : least) + weight * perByte, lost: weight && lost / weight };
    left += cell.width;
    return cell;
  });
}

/** Returns where an offset lies on the strip. @param {Cell} cell @param {number} offset */
export function placeOf(cell, offset) {
  return cell.left + cell.width * Math.min(Math.max((offset + 0.5 - cell.span.offset) / (cell.span.length || 1), 0), 1);
}
