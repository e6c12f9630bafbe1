// Draws any chart of the page again as an SVG file that stands alone: on white, with its title, axes and legend.
// It reads what the page shows, so the charts are in the page only once. Styles are attributes, which every tool reads.
// @ts-check
"use strict";

const SVG = "http://www.w3.org/2000/svg";
const SANS = "Helvetica, Arial, sans-serif";
const MONO = "Menlo, Consolas, 'DejaVu Sans Mono', monospace";
/** In CSS pixels. */
const MARGIN = 12, LINE = 15, GAP = 8, TICK = 4;
/** The program that opens the file may have wider fonts than this browser. */
const FONT_SLACK = 1.06;

/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {{at: number, label: string}} Tick `at` is a share of the axis. */
/** @typedef {{width: number, height: number, shapes: Element[]}} Drawing */

const CODE = { "font-family": MONO, "font-size": 11 };
const RIGHT = { "text-anchor": "end" };
const MIDDLE = { "text-anchor": "middle" };
const BOLD = { "font-size": 14, "font-weight": "bold" };

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
const palette = getComputedStyle(/** @type {Element} */ (document.querySelector(".paper")));

/** @param {string} name @returns {string} */
const colour = (name) => palette.getPropertyValue(`--${name}`).trim();
const SOFT = { fill: colour("soft"), "font-size": 11 };

/** @param {Element} parent @param {string} selector @returns {HTMLElement[]} */
const within = (parent, selector) => /** @type {HTMLElement[]} */ ([...parent.querySelectorAll(selector)]);

/** @param {string} percentage @returns {number} */
const shareOf = (percentage) => parseFloat(percentage) / 100;

/** @param {string} digits @returns {string} */
const raised = (digits) => digits.replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]);

/**
 * An element's text, without its small print.
 * @param {Node} node @returns {string}
 */
function wording(node) {
  const own = node.childNodes.length ? [...node.childNodes].map(wording).join("") : node.textContent || "";
  return node.nodeName === "SMALL" ? "" : node.nodeName === "SUP" ? raised(own) : own;
}

/** @param {string} name @param {Attributes} attributes @param {(Node | string)[]} children @returns {Element} */
function shape(name, attributes, ...children) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) {
    element.setAttribute(key, String(typeof value === "number" ? Number(value.toFixed(2)) : value));
  }
  element.append(...children);
  return element;
}

/** @param {number} x @param {number} y @param {string} text @param {Attributes} style @returns {Element} */
const label = (x, y, text, style = {}) => shape("text", { x, y, ...style }, text);

/** @param {number} x1 @param {number} y1 @param {number} x2 @param {number} y2 @returns {Element} */
const line = (x1, y1, x2, y2, ink = "ink") => shape("line", { x1, y1, x2, y2, stroke: colour(ink) });

/** @param {number} x @param {number} y @param {number} width @param {number} height @param {string} outcome */
const box = (x, y, width, height, outcome) => shape("rect", { x, y, width, height, fill: colour(outcome) });

/**
 * The width of the widest.
 * @param {string[]} texts @param {Attributes} style @returns {number}
 */
function measure(texts, style = {}) {
  ruler.font = `${style["font-weight"] || ""} ${style["font-size"] || 12}px ${style["font-family"] || SANS}`;
  return FONT_SLACK * Math.max(0, ...texts.map((text) => ruler.measureText(text).width));
}

/** @param {string} text @param {number} width @param {Attributes} style @returns {string[]} */
function wrap(text, width, style) {
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const joined = `${lines[lines.length - 1]} ${word}`;
    if (lines.length && measure([joined], style) <= width) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** @param {Element} axis @param {"left" | "bottom"} side @returns {Tick[]} */
const ticksOf = (axis, side) => within(axis, "span").map((tick) => ({ at: shareOf(tick.style[side]), label: wording(tick) }));

/** @param {Element} chart @returns {string} */
const axisName = (chart) => wording(within(chart, ".axis-name")[0]);

/**
 * Round numbers from 0 to `full`, and the power of ten that they leave out.
 * @param {number} full @returns {{ticks: Tick[], unit: string}}
 */
function roundTicks(full) {
  const power = full >= 1e5 ? 3 * Math.floor(Math.log10(full) / 3) : 0;
  const top = full / 10 ** power;
  const decade = 10 ** Math.floor(Math.log10(top / 6));
  const spacing = decade * ([1, 2, 5].find((digit) => top / (digit * decade) <= 6) || 10);
  const values = Array.from({ length: Math.floor(top / spacing + 1e-9) + 1 }, (_, index) => index * spacing);
  const ticks = values.map((value) => ({ at: value / top, label: value.toLocaleString("en", { maximumSignificantDigits: 6 }) }));
  return { ticks, unit: power ? ` (×10${raised(String(power))})` : "" };
}

/**
 * A horizontal axis, 38 high.
 * @param {number} x @param {number} y @param {number} width @param {Tick[]} ticks @param {string} name
 */
function axis(x, y, width, ticks, name) {
  const marks = ticks.flatMap(({ at, label: text }) => [
    line(x + at * width, y, x + at * width, y + TICK),
    label(x + at * width, y + 17, text, { ...MIDDLE, "font-size": 11 }),
  ]);
  return [line(x, y, x + width, y), ...marks, label(x + width / 2, y + 34, name, MIDDLE)];
}

/**
 * One of the page's stacked bars, with its interval beneath.
 * @param {Element} bar @param {number} left @param {number} y @param {number} width
 */
function stackedBar(bar, left, y, width) {
  let x = left;
  const shapes = within(bar, "i").map((part) => {
    const length = width * shareOf(part.style.width);
    return box((x += length) - length, y, length, 12, part.className);
  });
  for (const { style } of within(bar, "b")) {
    const low = left + width * shareOf(style.left), high = low + width * shareOf(style.width);
    shapes.push(line(low, y + 16, high, y + 16), ...[low, high].map((end) => line(end, y + 13.5, end, y + 18.5)));
  }
  return shapes;
}

/**
 * A table's bars, beside the cells that `data-columns` lists.
 * @param {HTMLElement} chart @returns {Drawing}
 */
function bars(chart) {
  const WIDTH = 320, ROW = 24;
  const headings = within(chart, "thead th").map(wording);
  const rows = within(chart, "tbody tr").flatMap((row) => {
    const [cells, all] = [[...row.children], within(row, ".bar")];
    const name = wording(cells[0]) + (row.querySelector(".unfinished") ? " (unfinished)" : "");
    // With several bars in a row, each has its column's heading, and its cell's figure.
    if (all.length === 1) return [{ name, bar: all[0], cells }];
    return all.map((bar, index) => ({ name: `${name} · ${headings[index + 1]}`, bar, cells: [cells[0], cells[index + 1]] }));
  });
  const font = chart.querySelector("tbody th code") ? CODE : {};
  const columns = (chart.dataset.columns || "").split(" ").filter(Boolean).map(Number);
  const isHeaded = columns.length > 1;
  const [left, top] = [measure(rows.map((row) => row.name), font) + GAP, isHeaded ? LINE + TICK : 0];
  const bottom = top + ROW * rows.length + 2;

  const { ticks, unit } = roundTicks(Number(chart.dataset.full));
  const shapes = ticks.map(({ at }) => line(left + at * WIDTH, top, left + at * WIDTH, bottom, "rule"));
  rows.forEach(({ name, bar }, index) => {
    const y = top + ROW * index + 3;
    shapes.push(label(left - GAP, y + 10, name, { ...font, ...RIGHT }), ...stackedBar(bar, left, y, WIDTH));
  });
  let right = left + WIDTH;
  for (const column of columns) {
    const [heading, texts] = [isHeaded ? headings[column] : "", rows.map((row) => wording(row.cells[column]))];
    right += 2 * GAP + Math.max(measure(texts), measure([heading], SOFT));
    if (heading) shapes.push(label(right, 11, heading, { ...SOFT, ...RIGHT }));
    shapes.push(...texts.map((text, index) => label(right, top + ROW * index + 13, text, RIGHT)));
  }
  shapes.push(...axis(left, bottom, WIDTH, ticks, chart.dataset.axis + unit));
  return { width: Math.max(right, left + WIDTH + 2 * GAP), height: bottom + 38, shapes };
}

/**
 * A histogram, whose paths are strokes of the form `M x from V to`.
 * @param {HTMLElement} chart @returns {Drawing}
 */
function columns(chart) {
  const LEFT = 62, TOP = 6, WIDTH = 460, HEIGHT = 180;
  const picture = /** @type {SVGSVGElement} */ (chart.querySelector("svg"));
  const [across, down] = [WIDTH / picture.viewBox.baseVal.width, HEIGHT / picture.viewBox.baseVal.height];
  const shapes = ticksOf(within(chart, ".scale")[0], "bottom").flatMap(({ at, label: text }) => {
    const y = TOP + HEIGHT * (1 - at);
    return [line(LEFT, y, LEFT + WIDTH, y, "rule"), label(LEFT - TICK, y + 4, text, { ...RIGHT, "font-size": 11 })];
  });
  for (const path of picture.querySelectorAll("path")) {
    for (const stroke of (path.getAttribute("d") || "").split("M").slice(1)) {
      const [column, from, to] = stroke.split(/[ V]/).map(Number);
      const [x, low, high] = [LEFT + across * (column + 0.5), TOP + down * from, TOP + down * to];
      if (path.classList[0] !== "interval") shapes.push(box(x - 0.4 * across, high, 0.8 * across, low - high, path.classList[0]));
      else shapes.push(line(x, low, x, high, "whisker"));
    }
  }
  shapes.push(
    label(-TOP - HEIGHT / 2, 10, wording(within(chart, ".upwards")[0]), { ...MIDDLE, transform: "rotate(-90)" }),
    ...axis(LEFT, TOP + HEIGHT, WIDTH, ticksOf(within(chart, ".axis")[0], "left"), axisName(chart)),
  );
  return { width: LEFT + WIDTH + 2 * GAP, height: TOP + HEIGHT + 38, shapes };
}

/**
 * The map of a fault space.
 * @param {HTMLElement} chart @returns {Drawing}
 */
function bands(chart) {
  const WIDTH = 560;
  const pictures = [...chart.querySelectorAll("svg")];
  const names = within(chart, ".band code").map(wording);
  const left = measure(names, CODE) + GAP;
  let y = 0;
  const shapes = pictures.flatMap((picture, index) => {
    const height = Math.max(LINE, parseFloat(picture.parentElement ? picture.parentElement.style.height : "0"));
    const frame = { x: left, y: (y += height + 3) - height - 3, width: WIDTH, height };
    const rows = [...picture.children].map((row) => {
      const paths = [...row.children].map((path) => shape("path", { d: path.getAttribute("d") || "", fill: colour(path.classList[0]) }));
      return shape("g", { transform: row.getAttribute("transform") || "" }, ...paths);
    });
    const view = { viewBox: picture.getAttribute("viewBox") || "", preserveAspectRatio: "none", "shape-rendering": "crispEdges" };
    return [
      label(left - GAP, frame.y + 11, names[index], { ...CODE, ...RIGHT }),
      shape("rect", { ...frame, fill: "none", stroke: colour("rule") }),
      shape("svg", { ...frame, ...view }, ...rows),
    ];
  });
  const ticks = ticksOf(within(chart, ".axis")[0], "left");
  shapes.push(...axis(left, y, WIDTH, ticks, axisName(chart)));
  const overhang = Math.max(0, ...ticks.map((tick) => measure([tick.label]) / 2 - (1 - tick.at) * WIDTH));
  return { width: left + WIDTH + overhang, height: y + 38, shapes };
}

/**
 * A key to the outcomes that a chart has, in the page's order.
 * @param {Element} chart @returns {Drawing}
 */
function legend(chart) {
  const outcomes = within(document.body, "dt .key").map(wording);
  let x = 0;
  const shapes = outcomes.filter((outcome) => chart.querySelector(`.bar .${outcome}, path.${outcome}`)).flatMap((outcome) => {
    const key = [box(x, 0, 10, 10, outcome), label(x + 14, 9, outcome, { "font-size": 11 })];
    x += 14 + measure([outcome], SOFT) + 12;
    return key;
  });
  if (chart.querySelector(".bar b, .interval")) {
    shapes.push(line(x, 5, x + 14, 5), label(x + 18, 9, "95% interval", { "font-size": 11 }));
    x += 18 + measure(["95% interval"], SOFT);
  }
  return { width: x, height: 10 + GAP + TICK, shapes };
}

/**
 * The whole file. Its parts are named groups, so that an editor can drop the title.
 * @param {HTMLElement} chart @returns {string}
 */
function standAlone(chart) {
  const draw = chart.querySelector(".map") ? bands : chart.querySelector(".histogram") ? columns : bars;
  const [plot, key, title] = [draw(chart), legend(chart), wording(within(chart, "h2, h3")[0])];
  const subject = /** @type {HTMLElement} */ (chart.closest("[data-subject]")).dataset.subject;
  const about = [subject, ...within(chart, ".caveat").map(wording)].join(" ");
  const inner = Math.max(plot.width, key.width, measure([title], BOLD), measure(about.split(" "), SOFT));
  const notes = wrap(about, inner, SOFT).map((text, index) => label(0, 13 + LINE * (index + 1), text, SOFT));
  const heading = { height: 13 + LINE * (notes.length + 1) - TICK, shapes: [label(0, 12, title, BOLD), ...notes] };

  let y = MARGIN;
  const groups = Object.entries({ heading, legend: key, plot }).map(([id, part]) =>
    shape("g", { id, transform: `translate(${MARGIN} ${(y += part.height) - part.height})` }, ...part.shapes));
  const [width, height] = [Math.ceil(inner + 2 * MARGIN), Math.ceil(y + MARGIN)];
  const page = { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": SANS, "font-size": 12, fill: colour("ink") };
  const file = shape("svg", page, shape("title", {}, title), box(0, 0, width, height, "panel"), ...groups);
  // XML forbids these two characters, which a symbol's name may hold.
  return `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(file)}\n`.replace(/[\uFFFE\uFFFF]/g, "\uFFFD");
}

/** @param {HTMLElement} chart */
function save(chart) {
  const series = chart.closest("article");
  const words = [within(document.body, "h1")[0], ...(series ? within(series, "b").slice(0, 1) : [])].map(wording);
  const name = words.join(" ").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60).replace(/^-|-$/g, "");
  const href = URL.createObjectURL(new Blob([standAlone(chart)], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: `${name}-${chart.dataset.chart}.svg` }).click();
}

for (const chart of within(document.body, "[data-chart]")) {
  const button = { className: "save", textContent: "Save SVG", onclick: () => save(chart) };
  within(chart, ".heading")[0].append(Object.assign(document.createElement("button"), button));
}
