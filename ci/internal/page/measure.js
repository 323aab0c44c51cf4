// For ci/benchmark: drops a file on the page a few times, and prints medians as JSON, in milliseconds.
//
//	node measure.js PAGE FILE

import { pathToFileURL } from "node:url";
import { drop, launch, settle } from "./browser.js";

const rounds = 5;
const [built = "", file = ""] = process.argv.slice(2);

/** Runs in the page. It times a drop until all is drawn, and the longest pause between two turns of a timer meanwhile. */
function watch() {
  return new Promise((resolve) => {
    const begin = () => {
      const start = performance.now();
      let [last, pause] = [start, 0];
      const timer = setInterval(() => {
        const now = performance.now();
        [last, pause] = [now, Math.max(pause, now - last)];
        if (!document.querySelector(".file") || document.querySelector("[aria-busy=true]")) return;
        clearInterval(timer);
        resolve({ time: now - start, pause });
      });
    };
    addEventListener("drop", begin, { capture: true });
  });
}

const browser = await launch();
/** @type {{time: number, pause: number}[]} */
const results = [];
for (let round = 0; round < rounds; round++) {
  // Each round has a new worker, which has run none of its code.
  const page = await browser.newPage();
  await page.goto(pathToFileURL(built).href);
  await page.waitForTimeout(1000);
  const watched = page.evaluate(watch);
  await drop(page, [file]);
  results.push(await watched);
  await settle(page);
  const status = await page.locator(".file h2 .badge").textContent();
  if (status !== "valid") throw new Error(`${file} is ${status}`);
  await page.close();
}
await browser.close();

const median = (/** @type {"time" | "pause"} */ of) => results.map((r) => r[of]).toSorted((a, b) => a - b)[rounds >> 1];
console.log(JSON.stringify({ time: median("time"), pause: median("pause") }));
