// One case as an SVG that stands alone: all style is in attributes, and all names are text nodes.
const WIDTH = 1200, LEFT = 110, RIGHT = 1120, TOP = 66, TRACES = 440, STRIP = 52, BAR = 9;
const INK = "#1b1f24", GREY = "#59636e", GRID = "#dde1e6", SEIZURE = "#e69f00";
const DETECTORS = ["#0060a8", "#a8327d"];

function add(parent, name, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  parent?.append(node);
  return node;
}

function write(parent, x, y, words, attributes = {}) {
  const node = add(parent, "text", { x, y, fill: INK, ...attributes });
  // XML cannot hold control characters, which a file's name can.
  node.textContent = words.replace(/[\p{Cc}\p{Cs}]/gu, "\ufffd");
  const room = attributes["text-anchor"] === "end" ? x - 4 : WIDTH - x - 4;
  const size = attributes["font-size"] ?? 12;
  if (words.length * size * 0.56 > room) node.setAttribute("font-size", room / words.length / 0.56);
  return node;
}

function clock(seconds) {
  const whole = Math.floor(seconds + 1e-6), two = (value) => String(value).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

function timeAxis([from, to]) {
  const x = (time) => LEFT + ((Math.min(Math.max(time, from), to) - from) / (to - from)) * (RIGHT - LEFT);
  const step = [1, 2, 5, 10, 30, 60, 120, 600].find((span) => (to - from) / span <= 12) ?? 3600;
  return { from, to, x, step };
}

function bands(svg, axis, intervals, y, height, attributes) {
  for (const [start, end] of intervals) {
    const x = axis.x(start), width = axis.x(end) - x;
    if (width > 0) add(svg, "rect", { x, y, width, height, ...attributes });
  }
}

function grid(svg, axis, top, bottom, every) {
  for (let time = Math.ceil(axis.from / every) * every; time <= axis.to; time += every) {
    const x = axis.x(time);
    add(svg, "line", { x1: x, x2: x, y1: top, y2: bottom, stroke: GRID });
    if (time % axis.step === 0) write(svg, x, bottom + 14, clock(time), { "text-anchor": "middle", fill: GREY });
  }
}

function traces(svg, shown, samples, axis, row, rowUv) {
  const { channels, rate, signal } = shown, length = samples.length / channels.length;
  const first = Math.max(Math.ceil((axis.from - signal[0]) * rate), 0);
  const last = Math.min(Math.floor((axis.to - signal[0]) * rate), length - 1);
  const height = row * (channels.length + 1);
  // A nested svg cuts off what a high gain throws beyond the panel.
  const panel = add(svg, "svg", { y: TOP, width: WIDTH, height });
  channels.forEach((name, channel) => {
    const base = row * (channel + 1), points = [];
    for (let at = first; at <= last; at++) {
      // SVG's y grows downward, so adding the voltage puts negative up.
      const y = base + (samples[channel * length + at] * shown.step * row) / rowUv;
      points.push(`${axis.x(signal[0] + at / rate).toFixed(2)},${y.toFixed(1)}`);
    }
    add(panel, "polyline", {
      class: "trace", points: points.join(" "), fill: "none", stroke: INK, "stroke-width": 0.7, "stroke-linejoin": "round",
    });
    write(svg, LEFT - 8, TOP + base + 4, name, { class: "channel", "text-anchor": "end" });
  });
  const x = RIGHT + 10, y = TOP + height - 20, second = axis.x(axis.from + 1) - LEFT;
  add(svg, "path", { id: "volts", d: `M${x} ${y}v${-row}`, stroke: INK, "stroke-width": 2 });
  write(svg, x + 5, y - row / 2 + 4, `${rowUv} µV`, { id: "gain" });
  write(svg, x - 4, y - row - 6, "negative up", { fill: GREY, "font-size": 11 });
  add(svg, "path", { d: `M${RIGHT} ${TOP - 5}h${-second}`, stroke: INK, "stroke-width": 2 });
  write(svg, x, TOP - 1, "1 s");
}

// A value for each second as steps, with a break where a second was not scored.
function steps(values, origin, axis, y) {
  let path = "", joined = false;
  values.forEach((value, second) => {
    const from = axis.x(origin + second), to = axis.x(origin + second + 1), drawn = value !== null && to > from;
    if (drawn) path += `${joined ? "L" : "M"}${from.toFixed(1)} ${y(value).toFixed(1)}H${to.toFixed(1)}`;
    joined = drawn;
  });
  return path;
}

// Scores and thresholds, with a bar for each detector's alarms and one for the marks. Gives its end.
function strip(svg, shown, axis, top, title, marked) {
  const y = (score) => top + STRIP * (1 - score), label = { "text-anchor": "end", "font-size": 11 };
  const bars = shown.detectors.map(({ alarms }, at) => ["Alarm", alarms, DETECTORS[at]]);
  if (marked) bars.push(["Labelled seizure", shown.seizures, SEIZURE]);
  const bottom = top + STRIP + 4 + bars.length * (BAR + 3);
  grid(svg, axis, top, bottom, axis.step);
  add(svg, "rect", { x: LEFT, y: top, width: RIGHT - LEFT, height: STRIP, fill: "none", stroke: GRID });
  write(svg, LEFT - 8, top + STRIP / 2 + 4, title, label);
  for (const score of [0, 1]) write(svg, RIGHT + 6, y(score) + 4, String(score), { fill: GREY });
  shown.detectors.forEach(({ scores, thresholds }, at) => {
    const line = { fill: "none", stroke: DETECTORS[at] }, origin = shown.context[0];
    add(svg, "path", { class: "threshold", d: steps(thresholds, origin, axis, y), "stroke-dasharray": "5 4", "stroke-dashoffset": 4 * at, ...line });
    add(svg, "path", { class: "score", d: steps(scores, origin, axis, y), "stroke-width": 1.6, ...line });
  });
  bars.forEach(([name, intervals, fill], at) => {
    const barTop = top + STRIP + 4 + at * (BAR + 3);
    write(svg, LEFT - 8, barTop + BAR, name, label);
    bands(svg, axis, intervals, barTop, BAR, { fill });
  });
  return bottom;
}

function drawCase(shown, samples, heading, span, rowUv) {
  const svg = add(null, "svg", { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, role: "img" });
  add(svg, "rect", { width: "100%", height: "100%", fill: "#fff" });
  const who = shown.patient === null ? "" : `, patient ${shown.patient}`;
  write(svg, 8, 24, `${heading}: ${shown.file}${who}`, { id: "heading", "font-size": 15, "font-weight": "bold" });
  write(svg, 8, 43, `From ${clock(shown.span[0])} to ${clock(shown.span[1])} after the file's start. ${shown.remark}`);

  const axis = timeAxis(span), count = shown.channels.length, marked = shown.kind !== "alarm";
  const row = Math.min(Math.max(TRACES / (count + 1), 20), 90), bottom = TOP + row * (count + 1);
  bands(svg, axis, shown.seizures, TOP, bottom - TOP, { fill: SEIZURE, "fill-opacity": 0.1 });
  grid(svg, axis, TOP, bottom, 1);
  traces(svg, shown, samples, axis, row, rowUv);

  const around = timeAxis(shown.context), top = strip(svg, shown, axis, bottom + 24, "Score", marked) + 28;
  let y = strip(svg, shown, around, top, "Score around it", marked);
  bands(svg, around, [span], top - 3, y - top + 3, { fill: "none", stroke: INK });
  y += 18;
  shown.detectors.forEach(({ name, scores }, at) => {
    const untested = scores.every((score) => score === null);
    const words = untested ? "no score here" : "score (solid), threshold (dashed) and alarm (bar)";
    write(svg, LEFT, (y += 16), `${name}: ${words}`, { class: "detector", fill: DETECTORS[at] });
  });
  write(svg, LEFT, (y += 16), `For display: ${shown.display}. The frame marks the seconds whose EEG is drawn.`, { fill: GREY });
  const size = { viewBox: `0 0 ${WIDTH} ${Math.ceil(y + 10)}`, width: WIDTH, height: Math.ceil(y + 10) };
  for (const [key, value] of Object.entries(size)) svg.setAttribute(key, value);
  return svg;
}
