// Drives the page and the report in headless Chromium.

import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** @import { Page } from "playwright-core" */

export function launch() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    chromiumSandbox: process.getuid?.() !== 0, // as root, Chromium starts only without it
    args: ["--disable-gpu", "--disable-quic"],
  });
}

/** Waits until a file is shown, and nothing is being worked on. @param {Page} page */
export async function settle(page) {
  await page.waitForFunction(() => document.querySelector(".file") && !document.querySelector("[aria-busy=true]"));
}

/** Drops files from the disk on the page, as a file manager does. @param {Page} page @param {string[]} files */
export async function drop(page, files) {
  const session = await page.context().newCDPSession(page);
  await page.evaluate(() => document.querySelector(".file")?.remove());
  for (const type of /** @type {const} */ (["dragEnter", "dragOver", "drop"])) {
    await session.send("Input.dispatchDragEvent", { type, x: 5, y: 5, data: { items: [], files, dragOperationsMask: 1 } });
  }
  await session.detach();
}
