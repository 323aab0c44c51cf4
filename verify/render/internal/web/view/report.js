// The program of "dumpcheck --output html".

import { byID, dataOf } from "./dom.js";
import { showResults } from "./results.js";

/** @type {{files: Checked[], rules: Record<string, Rule>}} */
const report = dataOf("report");
const entries = report.files.map((file) => ({ file }));
showResults(byID("results", HTMLElement), entries, report.rules);
