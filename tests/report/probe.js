// Clicks through a report, and tells what it found.
function probe() {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const shown = () => all("article").filter((article) => article.offsetHeight > 0).map((article) => article.id);
  const copied = [];
  navigator.clipboard.writeText = (text) => new Promise(() => copied.push(text));

  const picture = all("svg")[1];
  const box = picture.getBoundingClientRect();
  picture.dispatchEvent(new MouseEvent("click", { clientX: box.left + box.width / 2, clientY: box.top + 5 }));
  all(".examples button")[1].click();
  const histogram = all(".histogram svg")[0];
  const { right, top } = histogram.getBoundingClientRect();
  histogram.dispatchEvent(new MouseEvent("mousemove", { clientX: right - 2, clientY: top + 5 }));

  const findings = {
    loaded: performance.getEntriesByType("resource").length,
    images: document.images.length,
    overflows: document.documentElement.scrollWidth > document.documentElement.clientWidth,
    names: all("#series-0 .band code").map((name) => name.textContent),
    readout: all(".readout")[0].textContent.split(", ").at(-1),
    column: all(".histogram .readout")[0].textContent,
    copied,
    colours: new Set(all(".key i").map((swatch) => getComputedStyle(swatch).backgroundColor)).size,
    shownFirst: shown(),
  };
  all(".tabs a")[1].click();
  findings.shownThen = shown();
  return findings;
}
