// All files of a run: their list, worst first, and the view of the chosen one.

import { button, el, fill, rove } from "./dom.js";
import { FileView } from "./file.js";
import { worst } from "./lists.js";
import { count, number, tally } from "./words.js";

/** @type {Status[]} */
const statuses = ["invalid", "unchecked", "valid", "skipped"];
/** How many rows the list grows by. */
const batchRows = 200;

/** @param {Entry} entry */
const rank = ({ file }) => 2 * statuses.indexOf(file.status) + (file.findings?.length ? 0 : 1);

/** @param {HTMLElement} region @param {Entry[]} entries @param {Record<string, Rule>} rules */
export function showResults(region, entries, rules) {
  const sorted = entries.toSorted((a, b) => rank(a) - rank(b));
  const [holder, list, filter] = [el("div"), el("div", "list"), el("input")];
  let [current, most] = [sorted[0], batchRows];

  const open = () => {
    if (!current) return;
    const view = new FileView(current, rules);
    fill(holder, view.node);
    return view.start();
  };
  const drawList = () => {
    const wanted = filter.value.toLowerCase();
    const matches = sorted.filter(({ file }) => file.path.toLowerCase().includes(wanted) || file.findings?.some((f) => f.rule.includes(wanted)));
    const rows = matches.slice(0, most).map((entry, i) =>
      fileRow(entry.file, () => {
        current = entry;
        rove(rows, i);
        open();
      }),
    );
    rove(rows, current ? matches.slice(0, most).indexOf(current) : -1);
    const more = () => {
      most += batchRows;
      drawList();
      list.querySelectorAll("button")[rows.length]?.focus();
    };
    fill(list, ...rows, matches.length > most && button("plain", more, `Show more of the other ${number(matches.length - most)}`));
  };
  Object.assign(filter, { type: "search", placeholder: "Filter by name or rule", ariaLabel: "Filter by name or rule", oninput: drawList });
  drawList();

  const totals = statuses.flatMap((status) => {
    const n = entries.filter((entry) => entry.file.status === status).length;
    return n ? `${number(n)} ${status}` : [];
  });
  const title = el("h2", "", count(entries.length, "file"), el("small", "", ` ${totals.join(", ")}`));
  fill(region, entries.length !== 1 && el("section", "files", el("header", "", title, filter), list), holder);
  return open();
}

/** @param {Checked} file @param {() => void} choose */
function fileRow(file, choose) {
  const found = file.findings ?? [];
  const facts = el("small", "", file.format, found.length > 0 && el("span", worst(found), ` ${tally(found)}`));
  return button("", choose, el("span", `badge ${file.status}`, file.status), el("span", "path", file.path), facts);
}
