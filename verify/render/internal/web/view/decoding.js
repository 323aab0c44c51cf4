// What "dumpcheck show" prints.

import { button, el, fill } from "./dom.js";
import { reason, size } from "./words.js";

const shownLimit = 2 << 20;
const savedLimit = 256 << 20;
/** The text goes into blocks of this many lines, which are laid out only when they are seen. */
const blockLines = 200;

/** @param {HTMLElement} panel @param {Explorer} explorer @param {Path} path */
export async function showDecoding(panel, explorer, path) {
  const failed = (/** @type {unknown} */ error) => fill(panel, el("p", "empty", `There is no decoding: ${reason(error)}.`));
  const save = async () => {
    const link = el("a");
    link.href = URL.createObjectURL(new Blob([(await explorer.decode(path, savedLimit)).text]));
    link.download = "decoding.txt";
    link.click();
    URL.revokeObjectURL(link.href);
  };
  fill(panel, el("p", "empty", "Decoding…"));
  try {
    const { text, cut } = await explorer.decode(path, shownLimit);
    const [lines, listing] = [text.split("\n"), el("pre", "decoding")];
    for (let i = 0; i < lines.length; i += blockLines) listing.append(el("div", "", lines.slice(i, i + blockLines).join("\n")));
    listing.tabIndex = 0;
    const saver = button("plain", () => save().catch(failed), "Save all of it");
    fill(panel, cut && el("p", "aside", `This is the first ${size(shownLimit)}. `, saver), listing);
  } catch (error) {
    failed(error);
  }
}
