// What the Go package view writes as JSON, and what the front end asks of its source.

type Status = "valid" | "invalid" | "unchecked" | "skipped";
type Severity = "error" | "warning";

interface Span {
  offset: number;
  length: number;
}

/** The layers around the bytes from which offsets count: none for the file, or else ending in a packing. */
type Space = string[];

interface Finding extends Span {
  rule: string;
  severity: Severity;
  space: Space;
  within?: string[];
  where?: string;
  message: string;
  hint?: string;
  errno?: string;
  source?: { file: string; line: number; text?: string };
  omitted?: number;
}

interface Rule {
  summary: string;
  why: string;
  source: string;
}

interface Part extends Span {
  name: string;
  detail?: string;
  kind: string;
  /** The indexes of the findings that lie in it. */
  findings?: number[];
  /** Whether a level lies below it. */
  opens?: boolean;
  /** That level, if it is at hand. */
  level?: Level;
}

/** The parts of a file or of one part, in order. The span is what they divide. */
interface Level extends Span {
  space: Space;
  /** Of the whole space, or -1 if it is not known. */
  size: number;
  /** Where the bytes of these parts end: with the space, or with the member or section that they are in. Or -1. */
  cut: number;
  parts: Part[];
}

/** Bytes as JSON has them, in base64. */
interface Chunk {
  space: Space;
  offset: number;
  bytes: string;
}

interface Checked {
  path: string;
  format?: string;
  status: Status;
  members?: number;
  notes?: string[];
  targets?: { name: string; status: Status }[];
  findings?: Finding[];
  level?: Level;
  /** The bytes around the findings. */
  chunks?: Chunk[];
}

/** The indexes that lead from a file's top level to one part. */
type Path = number[];

/** What the page can ask about a file, and a report cannot. */
interface Explorer {
  level(path: Path): Promise<Level>;
  bytes(path: Path, space: Space, span: Span): Promise<Chunk>;
  /** Decodes the innermost dump on the path, up to a number of bytes. */
  decode(path: Path, limit: number): Promise<{ text: string; cut: boolean }>;
}

interface Entry {
  file: Checked;
  explorer?: Explorer;
}
