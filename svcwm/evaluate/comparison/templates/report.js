function showChosen() {
  const chosen = (control) => document.querySelector(`select[name=${control}]`)?.value ?? "0";
  for (const element of document.querySelectorAll("[data-when]")) {
    const terms = element.dataset.when.split(" ").map((term) => term.split("="));
    element.hidden = !terms.every(([control, value]) => chosen(control) === value);
  }
}

function highlightHovered(event) {
  const series = event.target.closest(".legend [data-series], .chart [data-series]")?.dataset.series;
  for (const line of document.querySelectorAll("figure:not([hidden]) g[data-series]")) {
    line.classList.toggle("faint", series !== undefined && line.dataset.series !== series);
  }
}

document.addEventListener("change", showChosen);
document.addEventListener("mouseover", highlightHovered);
