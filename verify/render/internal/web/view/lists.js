// The lists beside the map: a file's findings, and the parts of one level.

import { button, el, rove } from "./dom.js";
import { caption, whereabouts } from "./map.js";
import { count, number, tally } from "./words.js";

/** @import { Actions, Selection } from "./file.js" */

/** @param {string} label @param {string | undefined} words */
const aside = (label, words) => !!words && el("p", "aside", el("b", "", `${label} `), words);

/** @param {Finding} finding @param {Rule | undefined} rule @param {() => void} choose */
export function findingCard(finding, rule, choose) {
  const { source } = finding;
  const head = el(
    "span",
    "head",
    el("span", "severity", finding.severity),
    el("code", "rule", finding.rule),
    finding.errno && el("code", "errno", finding.errno),
    el("span", "at", `${finding.space.length ? "unpacked byte" : "byte"} ${number(finding.offset)}`),
  );
  const summary = el("span", "summary", finding.where && el("b", "", `${finding.where}: `), finding.message);
  return el(
    "li",
    `finding ${finding.severity}`,
    button("", choose, head, summary),
    source && el("p", "aside", el("b", "", "At "), `${source.file}:${source.line} `, el("code", "", source.text)),
    aside("In", finding.within?.join(" › ")),
    aside("Hint", finding.hint),
    aside("Note", finding.omitted ? `${count(finding.omitted, "more finding")} of this rule not listed` : ""),
    rule &&
      el("details", "", el("summary", "", "About this rule"), aside("Rule", rule.summary), aside("Why", rule.why), aside("Source", rule.source)),
  );
}

/** Lists the deepest level of a selection. @param {Selection} selection @param {Finding[]} findings @param {Actions} actions */
export function partList(selection, findings, actions) {
  const depth = selection.levels.length - 1;
  const [level, above] = [selection.levels[depth], selection.path.slice(0, depth)];
  if (!level?.parts.length) return [el("p", "empty", "No part of this file could be made out.")];
  const rows = level.parts.map((part, index) => {
    const found = part.findings?.flatMap((i) => findings[i] ?? []) ?? [];
    const row = button(
      `part ${part.kind}${part.opens ? " opens" : ""}`,
      () => actions.part([...above, index]),
      el("span", "", ...caption(part)),
      el("small", "", whereabouts(part, level), found.length > 0 && el("span", worst(found), ` ${tally(found)}`)),
    );
    row.dataset.key = [...above, index].join();
    return row;
  });
  rove(rows, selection.path[depth] ?? -1);
  const names = ["file", ...selection.parts.slice(0, depth).map((part) => part.name)];
  const trail = el("nav", "trail", ...names.map((name, i) => button("", () => actions.part(above.slice(0, i)), name)));
  trail.ariaLabel = "The parts around these";
  return [el("div", "list", ...rows), trail];
}

/** @param {Finding[]} findings @returns {Severity} */
export const worst = (findings) => (findings.some((f) => f.severity === "error") ? "error" : "warning");
