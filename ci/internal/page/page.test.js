// Tests the page and the HTML report as a user meets them, and against the command. Run it through ci/page.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { drop, launch, settle } from "./browser.js";

/** @import { Browser, Page } from "playwright-core" */

const [built = "", dumpcheck = ""] = [process.env.PAGE, process.env.DUMPCHECK];
const work = mkdtempSync(join(tmpdir(), "page-"));
const golden = (/** @type {string} */ name) => fileURLToPath(new URL(`../../../golden/files/${name}`, import.meta.url));
const filter = fileURLToPath(new URL("examples/filter.bpf.o", import.meta.url));
const markup = `<img src=x onerror=alert(1)>&amp;"'<!--<script>`;

execFileSync(dumpcheck, ["corpus", "export", join(work, "corpus")], { stdio: "ignore" });
/** @type {{file: string, format: string, verdict: string, args: string[]}[]} */
const cases = JSON.parse(readFileSync(join(work, "corpus/manifest.json"), "utf8"));
const inCorpus = (/** @type {string} */ file) => join(work, "corpus", file);

/** @param {string} name @param {Uint8Array | string} content */
function write(name, content) {
  writeFileSync(join(work, name), content);
  return join(work, name);
}

/** @param {...string} args */
const run = (...args) => spawnSync(dumpcheck, args, { encoding: "utf8", maxBuffer: 1 << 28 }).stdout;

/** @param {...string} args @returns {{path: string, status: string, findings: (Finding & {unpacked?: boolean})[]}[]} */
const command = (...args) => JSON.parse(run("--output", "json", ...args)).files;

/** @type {string[]} */
const served = [];
const server = createServer((request, response) => {
  served.push(request.url ?? "");
  response.setHeader("Content-Type", "text/html").end(readFileSync(built));
});

/** @type {Browser} */
let browser;
/** @type {Page} */
let page;
let address = "";
/** @type {string[]} Errors, breaches of the policy, dialogs and requests: there must be none. */
let incidents = [];

before(async () => {
  browser = await launch();
  await new Promise((listening) => server.listen(0, "127.0.0.1", () => listening(0)));
  address = `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/`;
  page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  page.setDefaultTimeout(120_000); // for a busy machine
  page.on("pageerror", (error) => incidents.push(error.message));
  page.on("console", (message) => incidents.push(message.text()));
  page.on("request", (request) => request.isNavigationRequest() || request.url().startsWith("blob:") || incidents.push(request.url()));
  page.on("dialog", (dialog) => dialog.dismiss().then(() => incidents.push("a dialog")));
});
beforeEach(async () => {
  if (page.url() !== address) await page.goto(address);
  await page.evaluate(() => document.forms[0]?.reset());
  incidents = [];
});
afterEach(() => assert.deepEqual(incidents, []));
after(async () => {
  await browser.close();
  server.close();
  rmSync(work, { recursive: true });
});

/** @param {...string} files */
async function check(...files) {
  await drop(page, files);
  await settle(page);
}

/** @param {string} selector */
async function click(selector) {
  await page.locator(selector).first().click();
  await settle(page);
}

/** @param {...string} args */
async function openReport(...args) {
  await page.goto(pathToFileURL(write("report.html", run("--output", "html", ...args))).href);
  await settle(page);
}

/** Changes options, and waits for the check that follows. @param {() => Promise<unknown>} change */
async function choose(change) {
  await page.evaluate(() => document.querySelector(".options")?.setAttribute("open", ""));
  await change();
  await settle(page);
}

const texts = (/** @type {string} */ selector) => page.locator(selector).allTextContents();
const faultyBytes = async () => (await texts(".pairs .fault")).join("");
const chosenParts = () => texts('.cell[aria-current="true"] span');

/** Demands that the file on view has the command's verdict and findings. @param {...string} args */
async function isAsCommand(...args) {
  const [report] = command(...args);
  const expected = report?.findings.map((f) => {
    const at = `${f.unpacked ? "unpacked " : ""}byte ${f.offset.toLocaleString("en-US")}`;
    return `${f.severity}${f.rule}${f.errno ?? ""}${at}${f.where ? `${f.where}: ` : ""}${f.message}`;
  });
  assert.deepEqual([await texts(".file h2 .badge"), await texts(".finding > button")], [[report?.status], expected], args.join(" "));
}

/** Follows each finding, and demands that the bytes marked are those at fault. @param {string} path @param {Buffer} content unpacked */
async function marksTheFaults(path, content = readFileSync(path)) {
  for (const [i, f] of (command(path)[0]?.findings ?? []).slice(0, 3).entries()) {
    if (f.within?.includes("zlib")) continue; // these bytes are nowhere in the file
    await click(`.finding:nth-child(${i + 1}) > button`);
    const length = Math.min(f.length, 128);
    assert.ok((await faultyBytes()).startsWith(content.toString("hex", f.offset, f.offset + length)), `${path}: ${f.rule}`);
    if (f.length === length) assert.equal((await faultyBytes()).length, 2 * length, `${path}: ${f.rule}`);
  }
}

test("files of each format get the command's findings, which lead to their bytes", async () => {
  const formats = (await texts("#format option")).slice(1);
  assert.ok(formats.length >= 7);
  for (const format of formats) {
    const plain = cases.filter((c) => c.format === format && !c.args.length);
    const invalid = plain.filter((c) => c.verdict === "invalid");
    for (const c of [plain[0], invalid[invalid.length >> 2], invalid[invalid.length >> 1]]) {
      assert.ok(c, `too few cases of ${format}`);
      await check(inCorpus(c.file));
      await isAsCommand(inCorpus(c.file));
      await marksTheFaults(inCorpus(c.file));
      assert.ok(await page.locator(".cell:not(.gap)").count(), `${c.file} has no map`);
    }
  }
});

test("hundreds of files get the command's verdicts at once", async () => {
  const paths = cases.filter((c, i) => !c.args.length && (i % 5 === 0 || c.file.endsWith("zeros-after-end"))).map((c) => inCorpus(c.file));
  await check(...paths);
  const reports = command(...paths);
  const totals = ["invalid", "unchecked", "valid"].map((status) => ({ status, n: reports.filter((r) => r.status === status).length }));
  const words = totals.filter(({ n }) => n).map(({ status, n }) => `${n.toLocaleString("en-US")} ${status}`);
  assert.deepEqual(await texts(".files h2 small"), [` ${words.join(", ")}`]);

  await page.getByLabel("Filter by name or rule").fill("zeros-after-end");
  await click(".files .list button");
  await isAsCommand(inCorpus("kcdata/valid/zeros-after-end"));
});

test("the examples show what they promise", async () => {
  await click("text=a cut core");
  await isAsCommand(golden("cut.core"));
  assert.deepEqual(await chosenParts(), ["program headers", "header 4"]);
  assert.deepEqual(await texts(".cell:has(.lost) span"), ["segment 4"]);
  assert.match((await texts(".finding details")).join(), /Why .+Source /);

  await click("text=a BPF object that Linux 6.1 refuses");
  await isAsCommand("--kernel", "6.1", filter);
  assert.deepEqual(await chosenParts(), [".BTF", "types", "type 18", "name_off"]);

  await click("text=a stackshot");
  assert.deepEqual(await texts(".file h2 .badge"), ["valid"]);
  await page.getByRole("button", { name: "Decoding" }).click();
  assert.match((await page.locator(".decoding").textContent()) ?? "", /ts_p_comm: watchdogd/);
});

test("the kernel, the loader, a base and a target act as their flags do", async () => {
  await check(filter);
  await choose(() => page.fill("#kernel", "5.10..").then(() => page.press("#kernel", "Enter")));
  await isAsCommand("--kernel", "5.10..", filter);
  await choose(() => page.selectOption("#loader", "aya"));
  await isAsCommand("--kernel", "5.10..", "--loader", "aya", filter);
  await click("#clear");
  await isAsCommand(filter);

  const target = inCorpus("btf/valid/three-integers");
  await check(golden("counter.bpf.o"));
  await choose(() => page.setInputFiles("#targets", target));
  assert.equal((await texts(".targets .badge")).length, 1);
  assert.deepEqual(
    await texts(".finding .rule"),
    command("--target", target, golden("counter.bpf.o"))[0]?.findings.map((f) => f.rule),
  );
  await click("#clear");

  const split = cases.find((c) => c.args[0] === "--base" && c.verdict === "valid");
  const [module, base] = [inCorpus(split?.file ?? ""), inCorpus(split?.args[1] ?? "")];
  await check(module);
  assert.deepEqual(await texts(".file h2 .badge"), ["unchecked"]);
  await choose(() => page.setInputFiles("#base", base));
  await isAsCommand("--base", base, module);
});

test("a wrong option and a folder are explained", async () => {
  await check(work);
  assert.match((await texts(".finding .summary")).join(), /it is a folder/);
  await page.evaluate(() => document.querySelector(".options")?.setAttribute("open", ""));
  await page.fill("#kernel", "banana");
  await page.press("#kernel", "Enter");
  assert.match((await page.locator(".problem").textContent()) ?? "", /not checked: .*banana/);
});

test("layers and members are entered", async () => {
  const core = readFileSync(golden("cut.core"));
  await check(write("cut.core.gz", gzipSync(core)));
  await marksTheFaults(join(work, "cut.core.gz"), core);
  assert.deepEqual(await chosenParts(), ["gzip", "program headers", "header 4"]);

  write("cut.core", core);
  execFileSync("tar", ["-czf", "dumps.tgz", "cut.core.gz", "-C", golden(""), "counter.bpf.o"], { cwd: work });
  await check(join(work, "dumps.tgz"));
  await isAsCommand(join(work, "dumps.tgz"));
  await marksTheFaults(join(work, "dumps.tgz"), core);
  assert.deepEqual(await chosenParts(), ["gzip", "cut.core.gz", "gzip", "program headers", "header 4"]);
  await page.getByRole("button", { name: "Parts" }).click();
  assert.match(await page.locator(".lists").innerText(), /^Findings\sParts\sDecoding\s+p_type PT_LOAD/);
  await click('.cell[title^="counter.bpf.o"]');
  await page.getByRole("button", { name: "Decoding" }).click();
  assert.equal(await page.locator(".decoding").textContent(), run("show", golden("counter.bpf.o")));

  execFileSync("tar", ["-cf", "dumps.tar", "cut.core", "dumps.tgz"], { cwd: work });
  await check(join(work, "dumps.tar"));
  assert.deepEqual(await texts(".cell:has(.lost) span"), ["segment 4"], "the next member does not make up for what one lacks");

  await check(inCorpus("kcdata/valid/compressed"));
  await click(".cell.packed");
  await click('.cell[title^="\\"stackshot_in_pid"]');
  assert.match((await texts(".letters .chosen")).join(""), /stackshot_in_pid/);
});

test("the hex view scrolls through a large file, and a byte leads to its part", async () => {
  const path = write("large.core", readFileSync(golden("kernel.core")));
  truncateSync(path, 5 * 2 ** 30);
  await check(path);
  await isAsCommand(path);
  await page.getByLabel("Go to byte").fill("0x120000000");
  await page.keyboard.press("Enter");
  await page.locator(`[data-row="${0x120000000}"]`).waitFor();
  await page.locator(".hex").evaluate((view) => view.scrollTo(0, view.scrollHeight));
  await page.locator(`[data-row="${0x120000000 + 1008}"]`).waitFor();

  await click(".cell.header");
  await click('.pairs [data-at="33"]');
  assert.deepEqual(await chosenParts(), ["ELF header", "e_phoff"]);
});

test("a long check shows its progress, and can be cancelled", async () => {
  const zeros = gzipSync(Buffer.alloc(32 << 20));
  const path = write("long.core.gz", Buffer.concat([gzipSync(readFileSync(golden("kernel.core"))), ...Array(1000).fill(zeros)]));
  await drop(page, [path]);
  await page.locator("#progress[value]").waitFor();
  await page.getByRole("button", { name: "Cancel" }).click();
  assert.equal(await page.locator(".problem").textContent(), "long.core.gz was not checked: you cancelled.");
  await check(golden("cut.core"));
  await isAsCommand(golden("cut.core"));
});

test("a stream that needs a temporary file is checked", async () => {
  // The sections lie behind more than is kept in memory.
  const [object, padding] = [readFileSync(filter), 100 << 20];
  const table = object.subarray(Number(object.readBigUInt64LE(40)));
  const moved = Buffer.concat([object, Buffer.alloc(padding), object]);
  for (let at = moved.length - table.length + 64; at < moved.length; at += 64) {
    moved.writeBigUInt64LE(moved.readBigUInt64LE(at + 24) + BigInt(object.length + padding), at + 24);
  }
  moved.writeBigUInt64LE(BigInt(moved.length - table.length), 40);
  await check(write("far.o.gz", gzipSync(moved, { level: 1 })));
  assert.deepEqual(await texts(".file h2 .badge"), ["valid"]);
});

test("the keyboard goes from a finding through the map", async () => {
  await check(golden("cut.core"));
  await page.locator(".finding summary").focus();
  for (const key of ["Tab", "ArrowRight", "Enter"]) await page.keyboard.press(key);
  await settle(page);
  for (const key of ["Tab", "End", "Home", "ArrowRight", "Space"]) await page.keyboard.press(key);
  await settle(page);
  assert.deepEqual(await chosenParts(), ["notes", "note 1"]);
  assert.deepEqual(await texts(":focus"), ["note 1"]);
});

test("nothing is wider than a phone, and the dark scheme is dark", async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  await page.emulateMedia({ colorScheme: "dark" });
  await check(write(`${"long".repeat(40)}.core`, readFileSync(golden("cut.core"))), golden("kernel.core"));
  await choose(async () => {});
  const overflows = () => [document.documentElement, ...document.querySelectorAll(".hex")].map((e) => e.scrollWidth > e.clientWidth);
  assert.deepEqual(await page.evaluate(overflows), [false, false]);
  assert.match(await page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor), /^rgb\(\d\d, \d\d, \d\d\)$/);
  await page.setViewportSize({ width: 1280, height: 900 });
});

test("markup in names stays text, on the page and in the report", async () => {
  const [object, inner] = [readFileSync(filter), "<b>.</script><i>x</i>"];
  for (let at = 0; at >= 0; at = object.indexOf(".rodata.packet-limits", at + 1)) if (at) object.write(inner, at);
  const path = write(markup, object);
  const staysText = async (/** @type {string} */ name) => {
    assert.deepEqual(await texts(".file .path"), [name]);
    assert.ok((await texts(".finding .summary")).join().includes(inner));
    assert.ok((await texts(".cell span")).includes(inner));
    assert.equal(await page.locator("#results :is(img, script), .cell b, .summary i").count(), 0);
  };
  await check(path);
  await choose(() => page.fill("#kernel", "6.1").then(() => page.press("#kernel", "Enter")));
  await staysText(markup);
  await page.getByRole("button", { name: "Decoding" }).click();
  assert.ok((await page.locator(".decoding").textContent())?.includes(inner));
  await openReport("--kernel", "6.1", path);
  await staysText(path);
});

test("the report shows the same findings, map and bytes", async () => {
  await openReport(golden("cut.core"));
  await isAsCommand(golden("cut.core"));
  await marksTheFaults(golden("cut.core"));
  assert.deepEqual(await chosenParts(), ["program headers", "header 4"]);
  await click('.cell[title^="segment 1"]');
  assert.deepEqual(await texts(".bytes .aside"), ["This report holds only the bytes around findings."]);

  mkdirSync(join(work, "folder"));
  for (const name of ["kernel.core", "cut.core", "counter.bpf.o"]) copyFileSync(golden(name), join(work, "folder", name));
  await openReport(join(work, "folder"));
  const listed = (await texts(".files .path")).map((path) => basename(path));
  assert.deepEqual(listed, ["cut.core", "counter.bpf.o", "kernel.core"]);
});

test("the download is under 4 MB", () => assert.ok(gzipSync(readFileSync(built)).length < 4e6));

test("the page asks its server for nothing, and its policy lets it ask for nothing", async () => {
  assert.deepEqual([...new Set(served)], ["/"]);
  const outcomes = await page.evaluate(() => {
    const image = Object.assign(new Image(), { src: "/image" });
    return Promise.allSettled([fetch("/fetch"), image.decode(), import(`${location.href}script`)]).then((all) => all.map((one) => one.status));
  });
  assert.deepEqual(outcomes, ["rejected", "rejected", "rejected"]);
  assert.deepEqual([...new Set(served)], ["/"]);
  assert.match(incidents.splice(0).join(), /Content Security Policy/);
});
