"use strict";
const data = JSON.parse(document.getElementById("data").textContent);

// The buttons are listed so that none which calls a server can appear.
function draw(element, chart, buttons = []) {
  const config = { responsive: true, displaylogo: false, showTips: false, doubleClick: "reset" };
  const bar = buttons.length ? { modeBarButtons: [buttons] } : { displayModeBar: false };
  return Plotly.newPlot(element, chart.data, chart.layout, { ...config, ...bar });
}
