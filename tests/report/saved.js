// Saves every chart of a report, and describes the files.
// @ts-check
/* exported probe */

/** @param {string} text @returns {{text: string, words: string, lengths: number[], flaws: string[]}} */
function describe(text) {
  const file = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  const picture = document.body.appendChild(document.importNode(file, true));
  const labels = [...picture.querySelectorAll("text")];
  const [frame, boxes] = [picture.getBoundingClientRect(), labels.map((label) => label.getBoundingClientRect())];

  const flaws = text.match(/NaN|undefined|Infinity|var\(|class=|fill=""|stroke=""/g) || [];
  const foreign = picture.querySelectorAll(":not(svg, title, g, text, line, rect, path)");
  flaws.push(...[...foreign].map((element) => `a ${element.nodeName}`));
  boxes.forEach((box, index) => {
    const isInside = box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
    const meets = (/** @type {DOMRect} */ other) =>
      box.left < other.right && other.left < box.right && box.top + 1 < other.bottom && other.top + 1 < box.bottom;
    if (!isInside || boxes.slice(0, index).some(meets)) flaws.push(`${labels[index].textContent} is cut off or covered`);
  });

  const [zero, tick] = picture.querySelectorAll('#plot text[text-anchor="middle"]');
  const perPixel = Number(tick.textContent) / (Number(tick.getAttribute("x")) - Number(zero.getAttribute("x")));
  const lengths = [...picture.querySelectorAll("#plot rect")].map((bar) => Math.round(Number(bar.getAttribute("width")) * perPixel));
  picture.remove();
  return { text, words: labels.map((label) => label.textContent).join(" "), lengths, flaws };
}

/** @returns {{files: Record<string, object>, isDark: boolean}} */
function probe() {
  /** @type {Record<string, object>} */
  const files = {};
  // Chromium may print the document before a real Blob has been read back.
  Object.assign(window, { Blob: Array });
  URL.createObjectURL = (blob) => `data:,${encodeURIComponent(/** @type {any} */ (blob)[0][0])}`;
  HTMLAnchorElement.prototype.click = function () {
    files[this.download] = describe(decodeURIComponent(this.href.slice("data:,".length)));
  };
  for (const button of document.querySelectorAll("button.save")) button.dispatchEvent(new MouseEvent("click"));
  return { files, isDark: getComputedStyle(document.body).colorScheme === "dark" };
}
