// What passes between the page and its worker, and what ci/page puts into the document.

interface Choices {
  format: string;
  kernel: string;
  loader: string;
  programs: string[];
  strict: boolean;
  base: File[];
  targets: File[];
}

/** With no field, it asks for the check itself. */
interface Question {
  level?: { path: Path };
  bytes?: { path: Path; space: Space; span: Span };
  decode?: { path: Path; limit: number };
}

/** It has only the field that was asked for. */
interface Reply {
  file: Checked;
  level: Level;
  chunk: Chunk;
  decoding: { text: string; cut: boolean };
}

type ToWorker = { program: WebAssembly.Module } | { request: string; files: Map<number, File> };

type FromWorker = { reply: Reply } | { refusal: string } | { crash: string } | { read: number; of: number };

interface Example {
  title: string;
  name: string;
  kernel: string;
  /** In base64. */
  data: string;
}

interface Bundle {
  rules: Record<string, Rule>;
  formats: string[];
  examples: Example[];
  /** The worker's script. */
  worker: string;
  /** Its WebAssembly, packed with gzip, in base64. */
  program: string;
}

// What a worker has and a window lacks.
declare class FileReaderSync {
  readAsArrayBuffer(blob: Blob): ArrayBuffer;
}

// From Go's wasm_exec.js.
declare class Go {
  importObject: WebAssembly.Imports;
  run(instance: WebAssembly.Instance): Promise<void>;
}

type Done = (error: Error | null, result?: number) => void;
type Transfer = (descriptor: number, buffer: Uint8Array, offset: number, length: number, position: number, done: Done) => void;
declare const fs: {
  open(path: string, flags: number, mode: number, done: Done): void;
  close(descriptor: number, done: Done): void;
  read: Transfer;
  write: Transfer;
};

// From the Go program.
declare function answer(
  request: string,
  read: (id: number, offset: number, length: number) => Uint8Array | string,
  done: (reply: string | null, refusal?: string) => void,
): void;
