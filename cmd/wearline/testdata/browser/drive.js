// Uses the page or a report in headless Chromium: node drive.js CHROMIUM SCENARIO NAME URL...
// NAME is that of an asset or a unit. With SCREENSHOTS set to a directory, it saves what it sees.
"use strict";
const assert = require("node:assert/strict");
const {chromium} = require("playwright-core");
const [executablePath, scenario, name, ...urls] = process.argv.slice(2);

async function look(page, what) {
  for (const width of [360, 1280]) {
    await page.setViewportSize({width, height: 800});
    await page.waitForFunction(() => document.documentElement.scrollWidth <= innerWidth);
    if (process.env.SCREENSHOTS) await page.screenshot({path: `${process.env.SCREENSHOTS}/${what}-${width}.png`, fullPage: true});
  }
  assert.doesNotMatch(await page.innerText("main"), /NaN|undefined|null|\[object/);
  assert.equal(await page.locator("main img, main script, path[d*=NaN]").count(), 0);
}

async function live(page, url) {
  await page.goto(url);
  const row = page.locator("a.row", {hasText: name});
  const before = await row.locator(".age").textContent();
  await row.locator(".age").filter({hasNotText: before}).waitFor();
  await row.getByText("interval").waitFor();
  await page.locator("a.row", {hasText: "deaf"}).getByText("Sensor fault").waitFor();
  assert.equal(await page.locator("a.row b").first().textContent(), "deaf", "the most urgent comes first");
  await look(page, scenario + "-list");

  await row.click();
  await page.getByRole("heading", {name, exact: true}).waitFor();
  for (const key of ["Forecast, 90 %", "Threshold", "Outlier, set aside", "90 % interval", "5, 50 and 95 %"]) await page.locator(".legend").getByText(key).waitFor();
  await look(page, scenario + "-asset");

  const age = async () => parseFloat((await page.locator(".tiles b").nth(2).textContent()).replaceAll(",", ""));
  const old = await age();
  await page.getByRole("button", {name: "Record a replacement"}).click();
  await page.getByLabel("Note").fill(name);
  await look(page, scenario + "-dialog");
  await page.getByRole("button", {name: "Record it"}).click();
  await page.locator("dialog").waitFor({state: "hidden"});
  for (let tries = 0; await age() >= old; tries++) {
    assert.ok(tries < 200, "its age starts again");
    await page.waitForTimeout(100);
  }
  if (scenario === "gateway") await page.locator(".events").getByText("Replaced. " + name).waitFor();
}

async function report(page, url, index) {
  await page.goto(url);
  assert.ok(await page.locator("figure svg[role=img] path.line[d^=M]").count() >= 2, url + " has plots");
  assert.ok((await page.innerText("main")).includes(name), url + " has the name");
  await look(page, "report-" + index);
}

(async () => {
  const browser = await chromium.launch({executablePath, args: ["--disable-background-networking", "--disable-component-update"]});
  try {
    const page = await browser.newPage({httpCredentials: {username: "anyone", password: process.env.TOKEN ?? ""}}), complaints = [];
    page.on("console", message => complaints.push(message.text()));
    page.on("pageerror", error => complaints.push(error.stack));
    page.on("dialog", dialog => complaints.push("a script ran: " + dialog.message()));
    page.on("request", request => urls.some(url => request.url().startsWith(url)) || complaints.push("it asks for " + request.url()));
    try {
      for (const [index, url] of urls.entries()) await (scenario === "reports" ? report : live)(page, url, index);
    } finally {
      assert.deepEqual(complaints, []);
    }
  } finally {
    await browser.close();
  }
})();
