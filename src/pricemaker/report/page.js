// Draws each chart from the JSON that follows it, one at a time, so that the page answers meanwhile.
(() => {
  const charts = [...document.querySelectorAll(".chart")];
  const waiting = [...charts];
  const touch = matchMedia("(pointer: coarse)").matches;
  const size = (chart) => ({ width: chart.clientWidth, height: chart.clientHeight });

  function draw(chart) {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    if (touch) layout.dragmode = false; // a finger scrolls the page
    Object.assign(layout, size(chart));
    Plotly.newPlot(chart, data, layout, { displayModeBar: false, showTips: false });
  }

  function drawNext() {
    if (!waiting.length) return document.body.classList.add("drawn");
    setTimeout(drawNext);
    draw(waiting.shift());
  }

  function fit() {
    for (const chart of charts) {
      if (chart.layout && chart.layout.width !== chart.clientWidth) {
        Plotly.relayout(chart, size(chart));
      }
    }
  }

  // The page takes the paper's width before the print is laid out, so that charts can follow.
  function setPrinting(printing) {
    document.body.classList.toggle("printing", printing);
    waiting.splice(0).forEach(draw);
    fit();
  }

  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(fit, 100);
  });
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  drawNext();
})();
