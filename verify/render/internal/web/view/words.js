// Numbers in the words that the command uses.

/** @param {number} n */
export const number = (n) => n.toLocaleString("en-US");

/** @param {number} n @param {string} noun */
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  if (bytes < 1024) return count(bytes, "byte");
  const power = Math.floor(Math.log2(bytes) / 10);
  const value = bytes / 1024 ** power;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${"KMGTPE"[power - 1]}iB`;
}

/** @param {Span} span */
export const extent = (span) => `${span.length ? size(span.length) : "starts"} at byte ${number(span.offset)}`;

/** Counts findings by severity: "1 error, 2 warnings". @param {Finding[]} findings */
export function tally(findings) {
  const of = (/** @type {Severity} */ severity) => findings.reduce((n, f) => (f.severity === severity ? n + 1 + (f.omitted ?? 0) : n), 0);
  const counted = /** @type {const} */ (["error", "warning"]).filter(of);
  return counted.map((severity) => count(of(severity), severity)).join(", ");
}

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));
