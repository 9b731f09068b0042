// Draws the record's plots. Each is drawn only while it is near the screen, on one shared time axis.

const plots = [...document.querySelectorAll(".plot")];
const nearScreen = new Set();
const unpacked = new Map();
let view = [data.start, data.end];

// Plotly would show a number as a local time, and shows this as it is.
const stamp = (time) => new Date(time).toISOString().slice(0, -1).replace("T", " ");
const unstamp = (text) => {
  const [day, clock = "00"] = text.split(" ");
  return Date.parse(`${day}T${clock.includes(":") ? clock : `${clock}:00`}Z`);
};

async function unpack(text, length) {
  const packed = Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const buffers = [];
  for (let start = 0; start < planes.length; start += 4 * length) {
    const bytes = new Uint8Array(4 * length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = planes[start + (i % 4) * length + (i >> 2)];
    buffers.push(bytes.buffer);
  }
  if (!length) return [[], [], []];
  let time = data.start;
  const times = Array.from(new Uint32Array(buffers[0]), (step) => (time += 1000 * step));
  return [times, ...buffers.slice(1).map((buffer) => new Float32Array(buffer))];
}

function load(series) {
  if (!unpacked.has(series)) {
    unpacked.set(series, Promise.all([unpack(series.line, series.points), unpack(series.marks, series.flagged)]));
  }
  return unpacked.get(series);
}

function rowsInView(times, margin) {
  const rows = [];
  for (let i = 0; i < times.length; i++) {
    const after = times[Math.min(i + margin, times.length - 1)], before = times[Math.max(i - margin, 0)];
    if (after >= view[0] && before <= view[1]) rows.push(i);
  }
  return rows;
}

// One absurd reading must not flatten the rest, so the scale follows the unflagged ones.
function valueRange(all, sound, band) {
  const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  if (!all.length) return [0, 1];
  const [least, most] = extent([...all, ...band]), [low, high] = extent(sound.length > 5 ? sound : all);
  const room = 1.5 * Math.max(high - low, 0.1 * Math.abs(high));
  const range = [Math.max(least, low - room), Math.min(most, high + room)];
  const pad = 0.06 * (range[1] - range[0]) || 1;
  return [range[0] - pad, range[1] + pad];
}

// Markers that would land on one pixel are drawn once.
function markers([times, values, flags], flag, range, width, colour) {
  const trace = { x: [], y: [], text: [], mode: "markers", cliponaxis: false, hovertemplate: "%{text}<extra></extra>" };
  trace.marker = { color: colour, size: [], symbol: [], line: { width: 0 }, opacity: 1 };
  const taken = new Set();
  for (const i of rowsInView(times, 0)) {
    const y = Math.min(Math.max(values[i], range[0]), range[1]);
    const column = Math.round(((times[i] - view[0]) / (view[1] - view[0])) * width / 2);
    const pixel = column * 1000 + Math.round(((y - range[0]) / (range[1] - range[0])) * 70);
    if (flags[i] !== flag || taken.has(pixel)) continue;
    taken.add(pixel);
    trace.x.push(stamp(times[i]));
    trace.y.push(y);
    trace.text.push(`${flag === 3 ? "suspect" : "failed"}: ${+values[i].toPrecision(6)}`);
    trace.marker.symbol.push(y === values[i] ? "circle" : y < values[i] ? "triangle-up" : "triangle-down");
    trace.marker.size.push(y === values[i] ? 5 : 9);
  }
  return trace;
}

// One closed shape for each unbroken stretch, so that the band does not bridge a gap.
function bandShapes(x, expected, width, [least, most]) {
  const shape = { x: [], y: [] };
  for (let start = 0, end = 0; start < x.length; start = ++end) {
    while (end < x.length && Number.isFinite(expected[end] + width[end])) end++;
    for (let i = start; i < end; i++) shape.x.push(x[i]), shape.y.push(Math.min(expected[i] + width[i], most ?? Infinity));
    for (let i = end - 1; i >= start; i--) shape.x.push(x[i]), shape.y.push(Math.max(expected[i] - width[i], least ?? -Infinity));
    if (end > start) shape.x.push(null), shape.y.push(null);
  }
  return shape;
}

async function draw(plot) {
  const series = data.series[plot.dataset.place];
  const [line, marks] = await load(series);
  if (plot.shown === view) return;
  const fresh = !plot.shown;
  plot.shown = view;
  const rows = rowsInView(line[0], 1);
  const [times, values, expected, width, scores] = line.map((array) => rows.map((i) => array[i]));
  const x = times.map(stamp), flagged = new Set(marks[0]), top = 3 * Math.max(series.threshold, 1);
  const range = valueRange(
    [...values, ...rowsInView(marks[0], 0).map((i) => marks[1][i])].filter(Number.isFinite),
    values.filter((value, i) => Number.isFinite(value) && !flagged.has(times[i])),
    expected.flatMap((e, i) => (flagged.has(times[i]) ? [] : [e - width[i], e + width[i]])).filter(Number.isFinite),
  );
  const within = (y) => (y === null || Number.isNaN(y) ? null : Math.min(Math.max(y, 2 * range[0] - range[1]), 2 * range[1] - range[0]));
  const band = bandShapes(x, expected, width, series.limits), few = rows.length < 150;
  await Plotly.react(plot, [
    { x: band.x, y: band.y.map(within), mode: "lines", fill: "toself", fillcolor: "#bcd9ee", line: { width: 1, color: "#bcd9ee" }, hoverinfo: "skip" },
    { x, y: values.map(within), customdata: values, mode: few ? "lines+markers" : "lines", marker: { size: 3 }, line: { width: 1, color: "#1f4e79" }, hovertemplate: "%{x|%Y-%m-%d %H:%M}<br>%{customdata:.6~g}<extra></extra>" },
    markers(marks, 3, range, plot.clientWidth, "#e68a00"),
    markers(marks, 4, range, plot.clientWidth, "#b3173b"),
    { x, y: scores.map((s) => Math.min(s, top)), customdata: scores, yaxis: "y2", mode: "lines", line: { width: 0.8, color: "#7b8794" }, hovertemplate: "score %{customdata:.3~g}<extra></extra>" },
  ], {
    margin: { l: 62, r: 12, t: 6, b: 36 },
    showlegend: false,
    font: { size: 11, color: "#5b6773" },
    xaxis: { type: "date", range: view.map(stamp), anchor: "y2", gridcolor: "#eef1f4" },
    yaxis: { domain: [0.27, 1], range, fixedrange: true, zeroline: false, gridcolor: "#eef1f4", title: { text: asText(series.unit) } },
    yaxis2: { domain: [0, 0.2], range: [-0.1 * top, 1.05 * top], fixedrange: true, zeroline: false, showgrid: false, tickvals: [series.threshold], tickformat: ".3~g", title: { text: "score" } },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: series.threshold, y1: series.threshold, line: { width: 1, dash: "dash", color: "#e68a00" } }],
  }, config);
  if (fresh) {
    plot.on("plotly_relayout", (change) => {
      if (change["xaxis.range[0]"] || change["xaxis.range[1]"]) show(...plot.layout.xaxis.range.map(unstamp));
    });
  }
}

function show(from, to) {
  view = [from, Math.max(to, from + 1000)];
  nearScreen.forEach(draw);
}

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
  const labels = data.ring.length > 120 ? [] : data.ring.map((name) => {
    const [x, y] = at(name, 1.04);
    const side = (v, low, middle, high) => (v > 0.12 ? low : v < -0.12 ? high : middle);
    const degrees = (-angle.get(name) * 180) / Math.PI + (x < 0 ? 180 : 0);
    return { x, y, text: asText(name), showarrow: false, textangle: data.ring.length > 20 ? degrees : 0, xanchor: side(x, "left", "center", "right"), yanchor: side(y, "bottom", "middle", "top") };
  });
  const axis = { visible: false, fixedrange: true, range: [-1.3, 1.3] }, ring = document.getElementById("ring");
  Plotly.newPlot(ring, [{
    x: data.ring.map((name) => at(name)[0]), y: data.ring.map((name) => at(name)[1]), mode: "markers", marker: { size: 11, color: "#1f4e79" },
    text: data.ring.map((name) => `<b>${asText(name)}</b>${weights(name).join("")}`), hoverinfo: "text",
  }], { height: data.ring.length > 20 ? 680 : 440, margin: { l: 0, r: 0, t: 0, b: 0 }, xaxis: axis, yaxis: { ...axis, scaleanchor: "x" }, shapes: edges(), annotations: labels }, config);
  ring.on("plotly_hover", (event) => Plotly.relayout(ring, { shapes: edges(data.ring[event.points[0].pointIndex]) }));
  ring.on("plotly_unhover", () => Plotly.relayout(ring, { shapes: edges() }));
}

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) nearScreen.add(target), draw(target);
    else nearScreen.delete(target);
  }
}, { rootMargin: "500px" });
plots.forEach((plot) => watcher.observe(plot));

document.getElementById("reset").addEventListener("click", () => show(data.start, data.end));
document.addEventListener("click", ({ target: { dataset } }) => {
  if (!dataset?.from) return;
  const margin = Math.max(dataset.to - dataset.from, 24 * data.interval);
  show(Math.max(dataset.from - margin, data.start), Math.min(+dataset.to + margin, data.end + data.interval));
  plots[dataset.sensor].previousElementSibling.scrollIntoView();
});
drawRing();
