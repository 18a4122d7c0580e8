// Draw a figure (see figure.py) with plotly, as drawing.py does with matplotlib.
"use strict";

const MAX_LABELLED_CELLS = 30;
const REFERENCE_LINE = { color: "#555555", width: 1, dash: "4px,3px" };

// Plotly reads tags, entities and $formulas$ in any label.
function plain(text) {
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", $: "&#36;", "\n": "<br>" };
  return text.replace(/[&<>$\n]/g, (char) => entities[char]);
}

function folded(text, width) {
  const line = new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{1,${Math.max(width, 30)}}`, "gu");
  return (text.match(line) ?? []).join("\n");
}

function plotlyTraces(trace, figure) {
  const { colour, marker, dash } = trace.style;
  const name = plain(trace.name);
  const alike = figure.traces.filter((other) => other.name === trace.name);
  const shown = (axis, value) => axis.names[Math.round(value)] ?? Number(value.toPrecision(5));
  const main = {
    name,
    legendgroup: name,
    showlegend: Boolean(name) && trace === alike[0],
    x: trace.x,
    y: trace.y,
    hoverinfo: "text",
    hovertext: trace.x.map((x, index) => {
      const bounds = trace.x_bounds[index] ?? trace.y_bounds[index];
      const lines = [
        trace.name,
        trace.hints[index],
        `${shown(figure.x, x)}, ${shown(figure.y, trace.y[index])}`,
        bounds && `95%: ${bounds.map((end) => end.toFixed(3)).join(" to ")}`,
      ];
      return plain([...new Set(lines)].filter(Boolean).join("\n"));
    }),
  };
  if (trace.kind === "bars") return [{ ...main, type: "bar", marker: { color: colour } }];
  Object.assign(main, {
    mode: { points: "markers", "joined points": "lines+markers" }[trace.kind] ?? "lines",
    line: {
      color: colour,
      dash: { dash: "7px,3px", dashdot: "8px,2px,2px,2px", dot: "2px,3px" }[dash] ?? "solid",
      width: alike.length > 4 ? 1.2 : 2,
      shape: trace.kind === "steps" ? "hv" : "linear",
    },
    marker: {
      symbol: marker,
      size: trace.x.length < 30 ? 9 : 4,
      color: trace.hollow.length ? trace.hollow.map((open) => (open ? "#fff" : colour)) : colour,
      line: { color: colour, width: 1.5 },
    },
  });
  const bars = { x: [], y: [], mode: "lines", line: { color: colour, width: 1.3 } };
  trace.x.forEach((x, index) => {
    const [y, across, up] = [trace.y[index], trace.x_bounds[index], trace.y_bounds[index]];
    if (across || up) {
      bars.x.push(...(across ?? [x, x]), null);
      bars.y.push(...(up ?? [y, y]), null);
    }
  });
  const silent = { legendgroup: name, showlegend: false, hoverinfo: "skip" };
  return bars.x.length ? [{ ...bars, ...silent }, main] : [main];
}

function plotlyHeat(figure) {
  const text = figure.heat.map((row) => row.map((value) => value?.toFixed(2) ?? "n/a"));
  return {
    type: "heatmap",
    z: figure.heat,
    zmin: 0,
    zmax: 1,
    colorscale: "Cividis",
    colorbar: { thickness: 12, outlinewidth: 0 },
    xgap: figure.x.names.length <= MAX_LABELLED_CELLS ? 2 : 0,
    ygap: 2,
    text,
    texttemplate: figure.x.names.length <= MAX_LABELLED_CELLS ? "%{text}" : "",
    hoverinfo: "text",
    hovertext: text.map((row, y) =>
      row.map((value, x) => plain(`${figure.y.names[y]}\n${figure.x.names[x]}: ${value}`)),
    ),
  };
}

function plotlyBand(band) {
  const [low, high] = band.height;
  return {
    name: plain(band.name),
    x: band.spans.flatMap(([start, end]) => [start, end, end, start, start, null]),
    y: band.spans.flatMap(() => [low, low, high, high, low, null]),
    yaxis: "y2",
    mode: "lines",
    fill: "toself",
    fillcolor: band.colour,
    // The outline keeps a short span visible in a long recording.
    line: { color: band.colour, width: 1 },
    opacity: band.opacity,
    hoverinfo: "skip",
  };
}

function plotlyAxis(axis, names, { downwards = false, grid = true, values = [], ends = [] }) {
  const layout = {
    title: { text: plain(axis.label), standoff: 8 },
    type: axis.log ? "log" : "linear",
    automargin: true,
    zeroline: false,
    showgrid: grid,
    gridcolor: "#e6e9ec",
    ticklabelstandoff: 4,
  };
  if (axis.log) {
    const span = Math.max(...values) / Math.min(...values);
    Object.assign(layout, { tickformat: ",~r", dtick: span > 100 ? 1 : span > 5 ? "D2" : undefined });
  }
  // Plotly pads the range for markers only, and an interval would end on the plot's edge.
  if (ends.length && !axis.log) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    layout.autorangeoptions = { include: [low - 0.03 * (high - low), high + 0.03 * (high - low)] };
  }
  if (axis.limits) layout.range = [...axis.limits];
  if (names.length) {
    const every = Math.ceil(names.length / 60);
    layout.tickvals = [...names.keys()].filter((index) => index % every === 0);
    layout.ticktext = layout.tickvals.map((index) => plain(names[index]));
    layout.range = downwards ? [names.length - 0.5, -0.5] : [-0.5, names.length - 0.5];
  }
  return layout;
}

function plotlyFigure(figure, width) {
  const data = figure.traces.flatMap((trace) => plotlyTraces(trace, figure));
  data.push(...figure.bands.map(plotlyBand));
  if (figure.heat.length) data.push(plotlyHeat(figure));
  const shapes = [];
  if (figure.reference_x !== null) {
    shapes.push({ x0: figure.reference_x, x1: figure.reference_x, yref: "paper", y0: 0, y1: 1 });
  }
  if (figure.reference_y !== null) {
    shapes.push({ y0: figure.reference_y, y1: figure.reference_y, xref: "paper", x0: 0, x1: 1 });
  }
  const rows = figure.y.names.map((name) => (width < 500 ? folded(name, 18) : name));
  const lines = rows.reduce((sum, name) => sum + Math.max(2, name.split("\n").length), 0);
  const legend = [...new Set(figure.traces.map((trace) => trace.name))].filter(Boolean);
  const every = (key) => figure.traces.flatMap((t) => t[key].flat()).filter((v) => v !== null);
  const grid = !figure.heat.length;
  const layout = {
    height: (lines ? 80 + 17 * lines + 30 * !grid : 320) + 20 * Math.ceil((legend.length * 200) / width),
    margin: { l: 10, r: 15, t: 10, b: 10 },
    font: { family: "Helvetica, Arial, sans-serif", size: 12, color: "#1b2430" },
    xaxis: plotlyAxis(figure.x, figure.x.names, { grid, values: every("x"), ends: every("x_bounds") }),
    yaxis: plotlyAxis(figure.y, rows, { grid, downwards: true, ends: every("y_bounds") }),
    shapes: shapes.map((shape) => ({ ...shape, type: "line", line: REFERENCE_LINE })),
    showlegend: legend.length > 0,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom", maxheight: 0.6 },
    hovermode: "closest",
    // Dragging on a touch screen must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  if (figure.bands.length) {
    layout.yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
  }
  return { data, layout };
}

const figureOf = new WeakMap();

function drawChart(element, figure) {
  figureOf.set(element, figure);
  const plot = element.querySelector(".plot");
  if (figure.heat.length) {
    plot.style.minWidth = `${Math.min(1000, 190 + 36 * figure.x.names.length)}px`;
  }
  const { data, layout } = plotlyFigure(figure, plot.clientWidth || 700);
  plot.style.height = `${layout.height}px`;
  return Plotly.react(plot, data, layout, { displayModeBar: false, responsive: true });
}

function storedFigure(element) {
  return figureOf.get(element) ?? JSON.parse(element.querySelector("script").textContent);
}

// A file stands alone, so it carries the title, the marks and the note.
function chartImage(element, format) {
  const figure = storedFigure(element);
  const width = 760;
  const { data, layout } = plotlyFigure(figure, width);
  const caption = [figure.subject, figure.note].filter(Boolean).map((text) => folded(text, 115));
  const text = [`<b>${plain(folded(figure.title, 95))}</b>`, ...caption.map(plain)].join("<br>");
  const room = 16 * text.split("<br>").length + 16;
  layout.title = { text, font: { size: 12 }, x: 0.01, y: 1, yanchor: "top", pad: { t: 18 } };
  layout.margin.t = room;
  Object.assign(layout.legend, { yref: "container", y: 0.01 });
  const size = { width, height: layout.height + room, scale: format === "png" ? 3 : 1 };
  return Plotly.toImage({ data, layout }, { format, ...size });
}
