/** @param {Span} span */
export const endOf = (span) => span.offset + span.length;

/** @param {Span} span @param {number} offset */
export const holds = (span, offset) => span.offset <= offset && offset < endOf(span);

/** Returns how many bytes of a span lie past the end of those that are there. @param {Span} span @param {Level} level */
export const missing = (span, level) => (level.cut < 0 ? 0 : Math.min(Math.max(endOf(span) - level.cut, 0), span.length));

/** @param {Space} a @param {Space} b */
export const sameSpace = (a, b) => a.length === b.length && a.every((layer, i) => layer === b[i]);
