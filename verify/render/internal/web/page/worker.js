// The worker: it runs the Go program, and reads slices of files for it.

import { reason } from "../view/words.js";
import { addTemporaryFiles } from "./temporary.js";

/** A read takes a trip to the browser's own process, so reads that follow one another grow up to the largest slice. */
const [smallestSlice, largestSlice] = [64 << 10, 4 << 20];
const progressInterval = 100;

/** @param {FromWorker} message */
const tell = (message) => postMessage(message);

/** @type {Map<number, File>} */
let files = new Map();
let slice = { id: -1, offset: 0, bytes: new Uint8Array() };
let told = 0;
/** @type {Promise<void> | undefined} */
let started;

/** Returns some of the bytes asked for, none only at the end, or else what went wrong.
 * @param {number} id @param {number} offset @param {number} length */
function read(id, offset, length) {
  const [file, end] = [files.get(id), slice.offset + slice.bytes.length];
  if (!file) return "the file is gone";
  if (id !== slice.id || offset < slice.offset || offset >= end) {
    const ahead = id === slice.id && offset === end ? 2 * slice.bytes.length : 0;
    const size = Math.min(Math.max(length, ahead, smallestSlice), largestSlice);
    try {
      slice = { id, offset, bytes: new Uint8Array(new FileReaderSync().readAsArrayBuffer(file.slice(offset, offset + size))) };
    } catch {
      return "it is a folder, or it has changed since it was chosen";
    }
  }
  if (performance.now() - told > progressInterval) {
    told = performance.now();
    tell({ read: offset, of: file.size });
  }
  return slice.bytes.subarray(offset - slice.offset, offset - slice.offset + length);
}

/** @param {WebAssembly.Module} program */
async function start(program) {
  addTemporaryFiles();
  const go = new Go();
  const ended = go.run(await WebAssembly.instantiate(program, go.importObject));
  ended.then(() => tell({ crash: "the checker stopped, most likely for lack of memory" }));
}

addEventListener("message", async (/** @type {MessageEvent<ToWorker>} */ { data }) => {
  if ("program" in data) {
    started = start(data.program);
    return;
  }
  try {
    await started;
    [files, told] = [data.files, performance.now()];
    answer(data.request, read, (reply, refusal = "") => tell(reply === null ? { refusal } : { reply: JSON.parse(reply) }));
  } catch (error) {
    tell({ crash: reason(error) });
  }
});
