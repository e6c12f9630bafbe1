// Clicks through a report, and leaves what it found in the document as JSON.
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const shown = () => all("article").filter((article) => article.offsetHeight > 0).map((article) => article.id);
  const copied = [];
  navigator.clipboard.writeText = (text) => new Promise(() => copied.push(text));

  const picture = all("svg")[1];
  const box = picture.getBoundingClientRect();
  picture.dispatchEvent(new MouseEvent("click", { clientX: box.left + box.width / 2, clientY: box.top + 5 }));
  all(".examples button")[1].click();

  const findings = {
    problems,
    loaded: performance.getEntriesByType("resource").length,
    images: document.images.length,
    overflows: document.documentElement.scrollWidth > document.documentElement.clientWidth,
    names: all("#series-0 .band code").map((name) => name.textContent),
    readout: all(".readout")[0].textContent.split(", ").at(-1),
    copied,
    colours: new Set(all(".key i").map((swatch) => getComputedStyle(swatch).backgroundColor)).size,
    shownFirst: shown(),
  };
  all(".tabs a")[1].click();
  findings.shownThen = shown();

  const result = Object.assign(document.createElement("script"), { type: "application/json" });
  result.textContent = JSON.stringify(findings).replaceAll("<", "\\u003c");
  document.body.append(result);
});
