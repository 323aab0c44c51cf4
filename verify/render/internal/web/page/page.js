// The program of the page: it takes files and choices, has them checked, and shows the results.

import { button, byID, dataOf, el, fill } from "../view/dom.js";
import { showResults } from "../view/results.js";
import { number, reason, tally } from "../view/words.js";
import { bytesOf, Cancelled, Checker } from "./checker.js";

/** @type {Bundle} */
const bundle = dataOf("bundle");
const form = byID("choices", HTMLFormElement);
const picker = byID("picker", HTMLInputElement);
const results = byID("results", HTMLElement);
const work = byID("work", HTMLElement);
const checker = new Checker(bundle, showWork);

/** @type {File[]} */
let files = [];
let turn = 0;
/** Says which of several files is being checked. */
let position = "";

const input = (/** @type {string} */ id) => byID(id, HTMLInputElement);

/** @returns {Choices} */
function readChoices() {
  return {
    format: byID("format", HTMLSelectElement).value,
    kernel: input("kernel").value.trim(),
    loader: byID("loader", HTMLSelectElement).value,
    programs: input("programs")
      .value.split(/[\s,]+/)
      .filter(Boolean),
    strict: input("strict").checked,
    base: [...(input("base").files ?? [])],
    targets: [...(input("targets").files ?? [])],
  };
}

/** @param {{name: string, fraction?: number}} [at] */
function showWork(at) {
  work.classList.toggle("idle", !at);
  if (!at) return;
  fill(byID("doing", HTMLElement), `Reading ${at.name}${position}`);
  const bar = byID("progress", HTMLProgressElement);
  if (at.fraction === undefined) bar.removeAttribute("value");
  else bar.value = at.fraction;
}

/** @param {string} words @param {boolean} seen whether it is for the eye too, and not only for screen readers */
function announce(words, seen) {
  fill(byID("status", HTMLElement), words && el("p", seen ? "problem" : "spoken", words));
}

/** @param {File[]} given */
async function check(given) {
  if (!given.length) return;
  const [mine, choices] = [++turn, readChoices()];
  /** @type {Entry[]} */
  const entries = [];
  files = given;
  checker.cancel();
  announce("", false);
  results.ariaBusy = "true";
  try {
    for (const file of given) {
      position = given.length > 1 ? ` (${number(entries.length + 1)} of ${number(given.length)})` : "";
      entries.push(await checker.check(file, choices));
    }
    announce(`Checked: ${tally(entries.flatMap((entry) => entry.file.findings ?? [])) || "no findings"}`, false);
  } catch (error) {
    if (mine !== turn) return;
    const left = given.length > 1 ? `${number(given.length - entries.length)} of the files were` : `${given[0]?.name} was`;
    announce(`${left} not checked: ${error instanceof Cancelled ? "you cancelled" : reason(error)}.`, true);
  }
  position = "";
  document.body.classList.add("used");
  fill(results);
  if (entries.length) await showResults(results, entries, bundle.rules);
  if (mine === turn) results.ariaBusy = "false";
}

/** Checks files that the user has just given, and makes sure that the results are seen. @param {File[]} given */
async function checkNew(given) {
  await check(given);
  if (results.getBoundingClientRect().top > innerHeight / 2) results.scrollIntoView();
}

/** @param {Example} example */
function tryExample(example) {
  form.reset();
  input("kernel").value = example.kernel;
  showChoices();
  checkNew([new File([bytesOf(example.data)], example.name)]);
}

/** Sums the options up, for when they are folded away. */
function showChoices() {
  const { format, kernel, loader, programs, strict, base, targets } = readChoices();
  const named = (/** @type {string} */ flag, /** @type {string[]} */ values) => values.filter(Boolean).map((value) => `--${flag} ${value}`);
  const names = (/** @type {File[]} */ list) => list.map((file) => file.name);
  const flags = [named("kernel", [kernel]), named("loader", [loader]), named("target", names(targets)), named("program", programs)];
  flags.push(named("base", names(base)), named("format", [format]), strict ? ["--strict"] : []);
  fill(byID("flags", HTMLElement), flags.flat().join(" "));
}

function choicesChanged() {
  showChoices();
  check(files);
}

fill(byID("examples", HTMLElement), ...bundle.examples.map((example) => button("plain", () => tryExample(example), example.title)));
byID("format", HTMLSelectElement).append(...bundle.formats.map((format) => new Option(format)));
byID("cancel", HTMLButtonElement).addEventListener("click", () => checker.cancel());
byID("clear", HTMLButtonElement).addEventListener("click", () => {
  form.reset();
  choicesChanged();
});
form.addEventListener("change", choicesChanged);
form.addEventListener("submit", (event) => event.preventDefault());
picker.addEventListener("change", () => {
  checkNew([...(picker.files ?? [])]);
  picker.value = ""; // so that the same file can be chosen again
});

// A file can be dropped anywhere, but for the inputs of a base and of targets, which take their own.
const isOurs = (/** @type {DragEvent} */ event) =>
  !!event.dataTransfer?.types.includes("Files") &&
  !(event.target instanceof HTMLInputElement && event.target.type === "file" && event.target !== picker);
addEventListener("dragover", (event) => {
  if (document.body.classList.toggle("dragging", isOurs(event))) event.preventDefault();
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  if (!isOurs(event)) return;
  event.preventDefault();
  checkNew([...(event.dataTransfer?.files ?? [])]);
});
showChoices();
document.body.classList.add("ready");
