// The page's side of the worker. To cancel is to end the worker; the next request starts another.

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** The worker's end, as the failure of all that waited for it. */
export class Cancelled extends Error {}

/**
 * @typedef {object} Job
 * @property {string} name of the file
 * @property {ToWorker} message
 * @property {(reply: Reply) => void} resolve
 * @property {(error: Error) => void} reject
 */

export class Checker {
  /** @type {Promise<Worker> | undefined} */
  #worker;
  /** @type {Job[]} The worker has the first. */
  #jobs = [];
  /** @type {WeakMap<File, number>} */
  #ids = new WeakMap();
  #lastID = 0;

  /**
   * @param {Bundle} bundle
   * @param {(work?: {name: string, fraction?: number}) => void} onWork hears what the worker is at, and that it is idle
   */
  constructor(bundle, onWork) {
    this.onWork = onWork;
    this.script = URL.createObjectURL(new Blob([bundle.worker], { type: "text/javascript" }));
    const unpacked = new Blob([bytesOf(bundle.program)]).stream().pipeThrough(new DecompressionStream("gzip"));
    this.program = new Response(unpacked).arrayBuffer().then((code) => WebAssembly.compile(code));
    this.#worker = this.#start();
  }

  async #start() {
    const program = await this.program;
    const worker = new Worker(this.script);
    worker.onmessage = (/** @type {MessageEvent<FromWorker>} */ { data }) => this.#hear(data);
    worker.onerror = (event) => this.#hear({ crash: event.message ?? "the worker could not be started" });
    worker.postMessage({ program });
    return worker;
  }

  /** @param {FromWorker} message */
  #hear(message) {
    const job = this.#jobs[0];
    if ("crash" in message) return this.#end(new Error(message.crash));
    if (!job) return;
    if ("read" in message) return this.onWork({ name: job.name, fraction: message.read / message.of });
    this.#jobs.shift();
    if ("reply" in message) job.resolve(message.reply);
    else job.reject(new Error(message.refusal));
    this.#sendNext();
  }

  #sendNext() {
    const job = this.#jobs[0];
    this.onWork(job && { name: job.name });
    if (!job) return;
    this.#worker ??= this.#start();
    this.#worker.then(
      (worker) => job === this.#jobs[0] && worker.postMessage(job.message),
      (error) => this.#end(error),
    );
  }

  /** @param {Error} error */
  #end(error) {
    this.#worker?.then(
      (worker) => worker.terminate(),
      () => {}, // the jobs hear of it
    );
    this.#worker = undefined;
    for (const job of this.#jobs.splice(0)) job.reject(error);
    this.onWork();
  }

  cancel() {
    if (this.#jobs.length) this.#end(new Cancelled("it was cancelled"));
  }

  /** @param {File} file @param {Choices} choices @param {Question} question @returns {Promise<Reply>} */
  #ask(file, choices, question) {
    /** @type {Map<number, File>} */
    const files = new Map();
    const request = JSON.stringify({ file, choices, ...question }, (_, value) => {
      if (!(value instanceof File)) return value;
      const id = this.#ids.get(value) ?? ++this.#lastID;
      this.#ids.set(value, id);
      files.set(id, value);
      return { id, name: value.name, size: value.size };
    });
    return new Promise((resolve, reject) => {
      if (this.#jobs.push({ name: file.name, message: { request, files }, resolve, reject }) === 1) this.#sendNext();
    });
  }

  /** @param {File} file @param {Choices} choices @returns {Promise<Entry>} */
  async check(file, choices) {
    const ask = (/** @type {Question} */ question) => this.#ask(file, choices, question);
    return {
      file: (await ask({})).file,
      explorer: {
        level: async (path) => (await ask({ level: { path } })).level,
        bytes: async (path, space, span) => (await ask({ bytes: { path, space, span } })).chunk,
        decode: async (path, limit) => (await ask({ decode: { path, limit } })).decoding,
      },
    };
  }
}
