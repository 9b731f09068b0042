// Draws the learned graph as a ring.

function drawRing() {
  const angle = new Map(data.ring.map((name, i) => [name, (2 * Math.PI * i) / data.ring.length]));
  const at = (name, radius = 1) => [radius * Math.cos(angle.get(name)), radius * Math.sin(angle.get(name))];
  const edge = ([to, from, weight], colour) => {
    const [a, b] = [at(to), at(from)], middle = [0, 1].map((k) => 0.36 * (a[k] + b[k]));
    return { type: "path", layer: "below", path: `M${a} Q${middle} ${b}`, line: { color: colour, width: 0.4 + 7 * weight } };
  };
  const edges = (chosen) => data.attention.length > 1500 && !chosen ? [] : data.attention.flatMap((link) =>
    !chosen ? [edge(link, "rgba(31,78,121,0.3)")] : link[0] === chosen ? [edge(link, "#e68a00")] : []);
  const weights = (name) => data.attention.filter((link) => link[0] === name).map((link) => `<br>${asText(link[1])} ${link[2].toFixed(2)}`);
  const narrow = document.getElementById("ring").clientWidth < 600, crowded = narrow || data.ring.length > 20;
  const labels = data.ring.length > 120 ? [] : data.ring.map((name) => {
    const [x, y] = at(name, 1.04);
    const side = (v, low, middle, high) => (v > 0.12 ? low : v < -0.12 ? high : middle);
    const degrees = (-angle.get(name) * 180) / Math.PI + (x < 0 ? 180 : 0);
    return { x, y, text: asText(name), showarrow: false, font: { size: narrow ? 9 : 12 }, textangle: crowded ? degrees : 0, xanchor: side(x, "left", "center", "right"), yanchor: side(y, "bottom", "middle", "top") };
  });
  const axis = { visible: false, fixedrange: true, range: narrow ? [-2.4, 2.4] : [-1.3, 1.3] }, ring = document.getElementById("ring");
  Plotly.newPlot(ring, [{
    x: data.ring.map((name) => at(name)[0]), y: data.ring.map((name) => at(name)[1]), mode: "markers", marker: { size: 11, color: "#1f4e79" },
    text: data.ring.map((name) => `<b>${asText(name)}</b>${weights(name).join("")}`), hoverinfo: "text",
  }], { height: narrow ? 360 : crowded ? 680 : 440, dragmode: false, margin: { l: 0, r: 0, t: 0, b: 0 }, xaxis: axis, yaxis: { ...axis, scaleanchor: "x" }, shapes: edges(), annotations: labels }, config);
  ring.on("plotly_hover", (event) => Plotly.relayout(ring, { shapes: edges(data.ring[event.points[0].pointIndex]) }));
  ring.on("plotly_unhover", () => Plotly.relayout(ring, { shapes: edges() }));
}

drawRing();
