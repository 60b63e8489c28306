// Keeps the page up to date, and records events.
"use strict";

const byID = id => document.getElementById(id);
const opened = () => new URLSearchParams(location.hash.slice(1));
const mostAssets = 200;
let past = {}; // the open asset's history, and when to ask for it again
let lastHeard, timer, round = 0;

async function request(route, options) {
  // A browser refuses a relative address if the page's own has a password in it.
  const response = await fetch(new URL(route, location.origin + location.pathname), {...options, signal: AbortSignal.timeout(60000)});
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

// update changes only what differs, so that a tap, a selection or the focus outlasts it.
function update(parent, children) {
  children.forEach((child, i) => {
    const old = parent.childNodes[i];
    if (typeof child === "string") child = document.createTextNode(child);
    if (!old) parent.append(child);
    else if (!old.cloneNode().isEqualNode(child.cloneNode())) old.replaceWith(child);
    else if (!old.isEqualNode(child)) update(old, [...child.childNodes]);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function showOverview(view) {
  const total = Object.values(view.counts).reduce((a, b) => a + b, 0);
  byID("search").hidden = total <= 12 && !byID("search").value;
  update(byID("counts"), ["failed", "act", "unknown", "watch", "ok", "learning"].filter(state => view.counts[state]).map(state => stateBadge(state, `${view.counts[state]} ${stateNames[state]}`)));
  update(byID("assets"), assetList(view));
  update(byID("gateways"), !view.gateways.length ? [] : view.fleet ? [el("h2", "Gateways"), gatewayCard(view)] : [el("h2", "Sensors and link"), sensorCard(view.gateways[0], view.link)]);
}

// loadHistory spends at most a tenth of the time on asking, since a long history takes a gateway a while.
async function loadHistory(asset) {
  const mine = past, p = asset.latest, began = performance.now(), renewed = p.age < mine.age;
  if (mine.loading || mine.time === p.time || began < mine.due && !renewed) return;
  mine.loading = true;
  try {
    mine.history = await request("api/v1/history?" + new URLSearchParams({gateway: asset.gateway, asset: p.asset}));
    Object.assign(mine, {time: p.time, age: p.age, due: began + 10 * (performance.now() - began)});
  } finally {
    mine.loading = false;
  }
}

function showAsset(view) {
  const asset = view.assets[0], p = asset?.latest;
  byID("record").hidden = !asset || !view.writable;
  byID("detail").classList.toggle("stale", Boolean(asset?.stale));
  update(byID("heading"), [el("h1", opened().get("asset")), ...asset ? [...badges(asset), el("small", (view.fleet ? asset.gateway + " · " : "") + ago(p, view.now))] : []]);
  update(byID("summary"), asset ? summary(asset) : [el("p.muted", "There is no such asset.")]);
  update(byID("background"), asset ? [...cellCards(p), driverCard(p), eventCard(past.history?.events ?? [], view.fleet)] : []);
  const drawn = asset && past.history ? `${p.time} ${past.time}` : "nothing";
  if (past.drawn !== drawn) drawCharts(byID("charts"), drawn === "nothing" ? [] : assetCharts(p, past.history.points));
  past.drawn = drawn;
}

function show(view) {
  const open = opened().has("asset");
  byID("overview").hidden = open;
  byID("detail").hidden = !open;
  byID("title").textContent = view.title;
  document.title = [opened().get("asset"), view.title, "Wearline"].filter(Boolean).join(" · ");
  update(byID("banners"), view.fleet ? (view.link === "connected" ? [] : [banner("act", "No link to the broker", view.link)]) : view.gateways.flatMap(troubles).map(trouble => banner("watch", ...trouble)));
  (open ? showAsset : showOverview)(view);
}

function showLink(live) {
  byID("live").className = live ? "ok" : "act";
  update(byID("live"), [live ? "Live" : "No connection"]);
  document.body.classList.toggle("lost", !live);
}

async function refresh() {
  const mine = ++round, open = opened().has("asset"), began = performance.now();
  clearTimeout(timer);
  try {
    const view = await request("api/v1/assets?" + (open ? opened() : new URLSearchParams({limit: mostAssets, search: byID("search").value})));
    if (mine !== round) return;
    if (open && view.assets.length) {
      const loading = loadHistory(view.assets[0]).then(() => mine === round && show(view), () => {}); // the next round asks again
      await Promise.race([loading, new Promise(resolve => setTimeout(resolve, 300))]);
      if (mine !== round) return;
    }
    lastHeard = new Date();
    showLink(true);
    show(view);
  } catch (error) {
    if (mine !== round) return;
    showLink(false);
    update(byID("banners"), [banner("act", "The server does not answer", lastHeard ? `these figures are from ${lastHeard.toLocaleTimeString()}` : error.message)]);
  }
  timer = setTimeout(refresh, document.hidden ? 30000 : Math.max(1000, 5 * (performance.now() - began)));
}

byID("record").onclick = () => {
  byID("question").textContent = `What has happened to ${opened().get("asset")}?`;
  byID("note").value = "";
  byID("refusal").hidden = true;
  document.querySelector("[name=event]").checked = true;
  byID("dialog").showModal();
};
byID("cancel").onclick = () => byID("dialog").close();
byID("confirm").onclick = async () => {
  const event = {...Object.fromEntries(opened()), event: document.querySelector("[name=event]:checked").value, note: byID("note").value};
  byID("confirm").disabled = true;
  try {
    await request("api/v1/events", {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(event)});
    byID("dialog").close();
    past.due = 0;
    refresh();
  } catch (error) {
    byID("refusal").textContent = sentence(error.message);
    byID("refusal").hidden = false;
  }
  byID("confirm").disabled = false;
};
byID("search").oninput = document.onvisibilitychange = refresh;
addEventListener("hashchange", () => {
  past = {};
  byID("dialog").close();
  scrollTo(0, 0);
  refresh();
});
refresh();
