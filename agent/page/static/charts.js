// Draws charts as SVG. Text only ever goes into text nodes, so no name can become markup.
"use strict";

// el("p.muted", "text") makes an element. A child that is null or false is left out.
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  node.append(...children.flat().filter(child => child != null && child !== false));
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// rounded keeps so many significant digits, but never drops whole ones.
function rounded(value, digits = 3) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(digits - 1);
  return value.toLocaleString("en", size >= 10 ** (digits - 1) ? {maximumFractionDigits: 0} : {maximumSignificantDigits: digits});
}

// axis returns round ticks that take in some values, and where a value lies between the first and the last.
function axis(values, wanted, tight) {
  let low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  if (high - low <= 1e-9 * Math.abs(high)) {
    const pad = Math.abs(high) / 20 || 1;
    [low, high] = [low - pad, high + pad];
  }
  const raw = (high - low) / wanted, power = 10 ** Math.floor(Math.log10(raw));
  const step = power * [1, 2, 5, 10].find(m => m * power >= raw * 0.999);
  if (!tight) [low, high] = [Math.floor(low / step + 1e-9) * step, Math.ceil(high / step - 1e-9) * step];
  const digits = Math.min(Math.max(Math.floor(Math.log10(Math.max(-low, high))) - Math.floor(Math.log10(step)) + 1, 1), 12);
  const ticks = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + step * 1e-9; i++) ticks.push({value: i * step, text: rounded(i * step || 0, digits)});
  return {ticks, share: value => (value - low) / (high - low)};
}

// outline is the path of a series. An upper end that is not known reaches off the top.
function outline(series, x, y, top) {
  const runs = [[]];
  series.x.forEach((value, i) => {
    if (value == null || series.y[i] == null) runs.push([]);
    else runs.at(-1).push([x(value).toFixed(1), y(series.y[i]).toFixed(1), series.upper?.[i] == null ? top : y(series.upper[i]).toFixed(1)]);
  });
  const each = draw => runs.flat().map(draw).join("");
  const joined = draw => runs.filter(run => run.length).map(run => "M" + draw(run).join("L")).join("");
  switch (series.mark) {
    case "dots": case "faint": return each(([x, y]) => `M${x} ${y}h0`);
    case "crosses": return each(([x, y]) => `M${x} ${y}m-3-3l6 6m0-6l-6 6`);
    case "whiskers": return each(([x, y, upper]) => `M${x} ${y}V${upper}`);
    case "band": return joined(run => [...run.map(([x, y]) => [x, y]), ...run.reverse().map(([x, , upper]) => [x, upper])]);
    default: return joined(run => [run[0], ...run].map(([x, y]) => [x, y]));
  }
}

function legend(chart) {
  const samples = {band: "M0 1H18V11H0", dots: "M9 6h0", faint: "M9 6h0", crosses: "M6 3l6 6m0-6l-6 6", whiskers: "M9 0V12"};
  return chart.series.filter(s => s.name && s.y.some(value => value != null)).slice(0, 12).map(s =>
    el("span", shape("svg", {width: 18, height: 12}, shape("path", {class: `${s.mark} t${s.tone}`, d: samples[s.mark] ?? "M1 6H17"})), s.name));
}

// plot draws a chart's series. Those that are loose do not stretch the vertical axis, and are held within it.
function plot(chart, width, readout) {
  const known = values => values.filter(value => value != null), height = 250, top = 30, bottom = height - 38;
  const xs = known(chart.series.flatMap(s => s.x));
  const ys = known([...chart.series.filter(s => !s.loose).flatMap(s => [...s.y, ...s.upper ?? []]), ...chart.reach ?? []]);
  const low = ys.reduce((a, b) => Math.min(a, b)), high = ys.reduce((a, b) => Math.max(a, b)), pad = chart.padded ? (high - low) / 12 : 0;
  const vertical = axis([low - pad, high + pad], 5, chart.padded), left = 12 + 7 * Math.max(...vertical.ticks.map(tick => tick.text.length)), right = width - 14;
  const horizontal = axis(xs, Math.max(width / 90, 3), true);
  const x = value => left + (right - left) * horizontal.share(value);
  const y = value => bottom - (bottom - top) * Math.min(Math.max(vertical.share(value), 0), 1);
  const cursor = shape("path", {class: "cursor"});
  const svg = shape("svg", {width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.title},
    ...vertical.ticks.flatMap(({value, text}) => [
      shape("path", {class: "grid", d: `M${left} ${y(value)}H${right}`}), shape("text", {x: left - 7, y: y(value) + 4, "text-anchor": "end"}, text)]),
    ...horizontal.ticks.map(({value, text}) => shape("text", {x: x(value), y: bottom + 17, "text-anchor": "middle"}, text)),
    shape("text", {x: 0, y: 15}, chart.y), shape("text", {x: right, y: height - 4, "text-anchor": "end"}, chart.x),
    ...chart.series.map(s => shape("path", {class: `${s.mark} t${s.tone}`, d: outline(s, x, y, top)})), cursor);

  svg.onpointermove = svg.onpointerdown = event => {
    const box = svg.getBoundingClientRect();
    let nearest = {distance: Infinity};
    for (const s of chart.series.filter(s => ["line", "dots", "crosses"].includes(s.mark))) s.x.forEach((value, i) => {
      const distance = Math.abs(x(value) - event.clientX + box.left) + Math.abs(y(s.y[i]) - event.clientY + box.top) / 8;
      if (value != null && s.y[i] != null && distance < nearest.distance) nearest = {distance, name: s.name || chart.y, x: value, y: s.y[i]};
    });
    if (nearest.name == null) return;
    cursor.setAttribute("d", `M${x(nearest.x)} ${top}V${bottom}`);
    readout(`${nearest.name}: ${rounded(nearest.y, 4)} at ${rounded(nearest.x, 4)}`);
  };
  svg.onpointerleave = () => {
    cursor.removeAttribute("d");
    readout("");
  };
  return svg;
}

// drawCharts puts some charts in a container, in place of any before, and draws them again if its width changes.
function drawCharts(container, charts) {
  container.redraw = () => {
    const frames = charts.map(() => el("div"));
    container.replaceChildren(...charts.map((chart, i) => el("figure.card", el("h3", chart.title), chart.note && el("small", chart.note), frames[i])));
    charts.forEach((chart, i) => {
      const series = (chart.series ?? []).filter(s => s.x?.length), drawn = {...chart, series}, key = el("div.legend", legend(drawn));
      if (!series.some(s => (!s.loose || chart.reach) && s.y.some(value => value != null))) return frames[i].append(el("p.muted", chart.empty ?? "There is nothing to draw."));
      frames[i].append(plot(drawn, frames[i].clientWidth, text => key.replaceChildren(...text ? [text] : legend(drawn))), key);
    });
    container.drawnWidth = container.clientWidth;
  };
  container.redraw();
}

addEventListener("resize", () => {
  for (const container of document.querySelectorAll(".charts")) if (container.clientWidth !== container.drawnWidth) container.redraw?.();
});
