// Tabs, the readouts and the copy buttons. The page can be read without them.
// @ts-check
"use strict";

const articles = [...document.querySelectorAll("article")];
const tabs = [...document.querySelectorAll(".tabs a")];

/**
 * Shows one series.
 * @param {string} hash
 */
function show(hash) {
  const chosen = Math.max(0, articles.findIndex((article) => `#${article.id}` === hash));
  articles.forEach((article, index) => article.classList.toggle("away", index !== chosen));
  tabs.forEach((tab, index) => tab.setAttribute("aria-current", String(index === chosen)));
}

/** @param {Element} element @param {string} id @returns {string} */
function command(element, id) {
  return `${element.closest("article")?.dataset.replay} ${id}`;
}

/**
 * Copies text, or offers it where the browser forbids that.
 * @param {string} text @param {() => void} done
 */
async function copy(text, done) {
  try {
    await navigator.clipboard.writeText(text);
    done();
  } catch {
    prompt("Copy this command:", text);
  }
}

/**
 * Describes the tile under the pointer, and finds its example of a failure.
 * @param {SVGSVGElement} picture @param {HTMLElement} map @param {MouseEvent} event
 * @returns {{text: string, id: string | undefined}}
 */
function tileAt(picture, map, event) {
  const box = picture.getBoundingClientRect();
  const rows = picture.querySelectorAll("g");
  const [from, to, steps] = [map.dataset.from, map.dataset.to, map.dataset.steps].map(Number);
  /** @type {(share: number, count: number) => number} */
  const index = (share, count) => Math.max(0, Math.min(Math.ceil(count) - 1, Math.floor(share * count)));
  const row = rows[index((event.clientY - box.top) / box.height, rows.length)];
  const column = index((event.clientX - box.left) / box.width, (to - from) / steps);

  const inside = new DOMPoint(column + 0.5, -0.5);
  const path = [...row.querySelectorAll("path")].reverse().find((path) => path.isPointInFill(inside));
  const first = from + column * steps;
  const [start, end] = [first, Math.min(first + steps, to) - 1].map((step) => step.toLocaleString("en"));
  const when = start === end ? `step ${start}` : `steps ${start} to ${end}`;
  const outcome = path?.getAttribute("class") ?? "no experiment";
  return { text: `${row.dataset.name}, ${when}: ${outcome}`, id: row.dataset.ids?.split(",")[column] };
}

for (const map of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(".map"))) {
  const readout = /** @type {Element} */ (map.querySelector(".readout"));
  readout.textContent = "Point at a tile to read it. Click a failure to copy the command that replays it.";
  for (const picture of map.querySelectorAll("svg")) {
    picture.onmousemove = picture.onclick = (event) => {
      const { text, id } = tileAt(picture, map, event);
      readout.textContent = id ? `${text} · ${command(map, id)}` : text;
      picture.style.cursor = id ? "copy" : "";
      if (id && event.type === "click") copy(command(map, id), () => readout.append(" · copied"));
    };
  }
}

for (const histogram of document.querySelectorAll(".histogram")) {
  const picture = /** @type {SVGSVGElement} */ (histogram.querySelector("svg"));
  const readout = /** @type {Element} */ (histogram.querySelector(".readout"));
  const texts = picture.dataset.readouts?.split("|") ?? [];
  picture.onmousemove = picture.onclick = (event) => {
    const box = picture.getBoundingClientRect();
    readout.textContent = texts[Math.floor(((event.clientX - box.left) / box.width) * texts.length)] ?? "";
  };
}

for (const button of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("button[data-id]"))) {
  button.onclick = () =>
    copy(command(button, button.dataset.id ?? ""), () => {
      button.classList.add("copied");
      setTimeout(() => button.classList.remove("copied"), 1200);
    });
}

for (const link of document.querySelectorAll("a")) {
  link.onclick = (event) => {
    event.preventDefault();
    show(link.hash);
    history.replaceState(null, "", link.hash);
    if (!tabs.includes(link)) document.getElementById("details")?.scrollIntoView();
  };
}
addEventListener("hashchange", () => show(location.hash));
show(location.hash);
