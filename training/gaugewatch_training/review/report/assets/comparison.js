// Draws each method's F1, false flags and recall by kind, on shared rows.

const bars = (x, xaxis, colour) => ({
  type: "bar", orientation: "h", y: data.methods, x, xaxis, texttemplate: "%{x:.3~g}", textposition: "outside", cliponaxis: false,
  marker: { color: data.causal.map((causal) => (causal ? colour : "#a9b2bb")) }, hoverinfo: "x+y",
});
const panel = (domain, text, more) => ({ domain, side: "top", fixedrange: true, title: { text }, gridcolor: "#eef1f4", ...more });

Plotly.newPlot("chart", [
  bars(data.f1, "x", "#1f4e79"),
  bars(data.falseRate, "x2", "#e68a00"),
  {
    type: "heatmap", xaxis: "x3", x: data.kinds.map(asText), y: data.methods, z: data.recall, zmin: 0, zmax: 100, xgap: 2, ygap: 2,
    colorscale: [[0, "#f3f6f9"], [1, "#1f4e79"]], showscale: false, texttemplate: "%{z:.0f}", hoverinfo: "x+y+z",
  },
], {
  height: 90 + 26 * data.methods.length,
  margin: { l: 130, r: 10, t: 70, b: 10 },
  showlegend: false,
  yaxis: { type: "category", autorange: "reversed", fixedrange: true },
  xaxis: panel([0, 0.27], "F1, higher is better", { range: [0, 112] }),
  xaxis2: panel([0.31, 0.52], "Sound readings flagged, lower is better", { rangemode: "tozero" }),
  xaxis3: panel([0.58, 1], "Recall by kind of fault", { type: "category", showgrid: false }),
}, config);
