// Puts the view that the reader has chosen into the page's tables and figures. Every number and
// sentence was worked out in Python (see views.py); nothing here does any statistics.
"use strict";

const INK = "#222222";
const FAINT = "#777777";
const SYMBOLS = {
  o: "circle", s: "square", "^": "triangle-up", D: "diamond", v: "triangle-down", P: "cross",
  X: "x", "<": "triangle-left", ">": "triangle-right", h: "hexagon", "*": "star",
};
const MARGIN = { l: 66, r: 12, t: 10, b: 50 };
/** In pixels: what fits between the margins of A4 and of Letter. */
const PRINTED_WIDTH = 620;
const LEAST_WIDTH = 240;

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const figure = (value) => (value === null ? "-" : value.toLocaleString("en", { maximumSignificantDigits: 3 }));
const reach = ([mean, lower, upper]) => ({ array: [upper - mean], arrayminus: [mean - lower] });

/** Plotly reads TeX and a few HTML tags in its labels, and a user's text must not be taken for them. */
const plain = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("views").textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function chosen(data) {
  const number = (id) => Number(byId(id).value);
  return {
    view: data.views[data.view_of[number("weights")][number("state")]],
    mode: number("mode"),
    ownUnits: byId("own-units").checked,
    risk: number("risk"),
    a: number("a"),
    b: number("b"),
    shown: all("#procedures input:checked").map((box) => Number(box.value)),
  };
}

// Tables and sentences

function fillTable(id, textsOf) {
  for (const row of all(`#${id} tbody tr`)) {
    const texts = textsOf(Number(row.dataset.procedure));
    all("td", row).forEach((cell, column) => { cell.textContent = texts[column]; });
  }
}

/** Whether a choice that bears on the answer differs from the one that the page opened with. */
const isChanged = () =>
  all("#state, #weights, #risk").some((menu) => menu.selectedIndex !== Math.max(all("option", menu).findIndex((o) => o.defaultSelected), 0));

function write(data, { view, mode, risk, a, b, shown }) {
  const [pair, own] = [`${a},${b}`, view.modes[mode]];
  const isOfTheFour = data.four.length && a === data.four[0].number && b === data.four[3].number;
  const texts = {
    about: view.about,
    warning: view.warning,
    weights: view.weights,
    answer: isOfTheFour ? "" : view.answers[pair]?.[risk].sentence ?? "",
    four: view.four[risk]?.sentence ?? "",
    caution: view.four[risk]?.caution ?? "",
    own: own.own[pair] ?? (data.procedures.length > 1 ? "Choose two different procedures." : ""),
    risk: data.risks[risk].label,
    b: data.procedures[b].name,
    mode: data.modes[mode],
  };
  for (const element of all("[data-text]")) element.textContent = texts[element.dataset.text];
  for (const element of all("[data-procedure]")) {
    element.hidden = !shown.includes(Number(element.dataset.procedure));
  }
  for (const element of all("[data-mode]")) element.hidden = Number(element.dataset.mode) !== mode;
  for (const notice of all(".changed")) notice.hidden = !isChanged();
  fillTable("equal", (p) => {
    const best = view.equal[p][risk];
    return [best.setting, ...best.text, ...(view.answers[`${p},${b}`]?.[risk].text ?? ["-", "-", "-"]), best.note];
  });
  fillTable("decision", (p) => [own.acceptable[risk][p], ...own.decision[p]]);
  for (const cell of all("#metrics td")) {
    cell.textContent = own.metrics[cell.dataset.metric][cell.dataset.procedure][cell.dataset.part];
  }
}

// Figures

const axis = (title, more = {}) => ({
  title: { text: title, standoff: 8 }, fixedrange: true, zeroline: false,
  gridcolor: "#ececec", showline: true, linecolor: FAINT, ticks: "outside", ...more,
});
const upright = (x, dash) => ({
  type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: FAINT, width: 1.2, dash },
});
const markerOf = (procedure, size, more = {}) => ({
  color: procedure.color, symbol: SYMBOLS[procedure.marker], size, ...more,
});

const widthOf = (id, printing) => (printing ? PRINTED_WIDTH : Math.max(byId(id).closest("section").clientWidth, LEAST_WIDTH));

/** Plotly wraps no title, so a long one is broken between its words. */
const wrapped = (text, width) => plain(text).replace(new RegExp(`(.{1,${Math.floor(width / 7)}})(\\s|$)`, "g"), "$1<br>").replace(/<br>$/, "");

/** The title and the legend are part of the figure, so that they are saved and printed with it. */
function draw(id, { traces, layout, title, procedures = [], nothing }, printing) {
  const notice = byId(`figure-${id}`).querySelector(".nothing");
  notice.textContent = nothing ?? "";
  byId(id).hidden = byId(`figure-${id}`).querySelector(".save").hidden = Boolean(nothing);
  if (nothing) return Plotly.purge(id);
  const width = widthOf(id, printing);
  const heading = wrapped(title, width);
  const longest = Math.max(0, ...procedures.map((procedure) => procedure.name.length));
  const across = Math.max(Math.floor((width - 20) / (55 + 7.5 * longest)), 1);
  const headingHeight = 18 * heading.split("<br>").length + 10;
  const top = headingHeight + 21 * Math.ceil(procedures.length / across) + 8;
  const height = layout.height + top;
  const keys = procedures.map((procedure) => ({
    mode: "markers", x: [null], y: [null], name: plain(procedure.name), marker: markerOf(procedure, 9), showlegend: true,
  }));
  const frame = {
    font: { family: "system-ui, sans-serif", size: 13, color: INK },
    hoverlabel: { bgcolor: "white", font: { color: INK }, align: "left" },
    hovermode: "closest", dragmode: false, ...layout, width, height,
    margin: { ...MARGIN, ...layout.margin, t: top },
    title: { text: heading, font: { size: 13 }, x: 0, xref: "container", y: 1 - 16 / height, yanchor: "top", pad: { l: 2, t: -10 } },
    legend: {
      orientation: "h", xref: "container", yref: "container", x: 0, y: 1 - headingHeight / height, yanchor: "top",
      traceorder: "normal", itemclick: false, itemdoubleclick: false, bgcolor: "rgba(0,0,0,0)",
    },
    showlegend: keys.length > 0,
  };
  const hovering = traces.map((trace) => ({ hoverinfo: trace.hovertext ? "text" : "skip", showlegend: false, ...trace }));
  return Plotly.react(id, [...keys, ...hovering], frame, { displayModeBar: false });
}

const NONE_SHOWN = "No procedure is ticked. Tick one above to see this figure.";
const NO_RESULTS = "These procedures have no results here.";
const showing = (view, more) => `${view.about.replace("Showing ", "").replace(/\.$/, "")}; ${more}`.replace(/^./, (c) => c.toUpperCase());
const hasValues = (values) => values.flat(3).some((value) => value !== null);

function tradeOffOf(data, view, risk, p) {
  const procedure = data.procedures[p];
  const [curve, points, equal] = [view.curves[p], view.points, view.equal[p]?.[risk]];
  const tip = (setting, x, y) =>
    `${plain(procedure.name)}<br>${plain(setting)}<br>${data.labels.risk}: ${figure(x)}<br>${plain(data.labels.yield)}: ${y}`;
  const bars = (more) => ({ color: procedure.color, thickness: 1.2, width: 0, ...more });
  const traces = [{
    mode: "markers", x: [points.risk[p][0]], y: [points.yield[p][0]], cliponaxis: false,
    marker: markerOf(procedure, 12, { line: { color: INK, width: 1.2 } }),
    error_x: bars(reach(points.risk[p])),
    error_y: bars(reach(points.yield[p])),
    hovertext: [tip("as written", points.risk[p][0], figure(points.yield[p][0]))],
  }];
  if (!curve) return traces;
  const [mean, x] = [equal.yield[0], equal.risk];
  return [
    { mode: "lines", x: curve.line_risk, y: curve.line_yield, line: { color: procedure.color, width: 2.2 } },
    {
      mode: "markers", x: curve.risk, y: curve.yield, marker: markerOf(procedure, 7),
      hovertext: curve.settings.map((setting, i) => tip(setting, curve.risk[i], figure(curve.yield[i]))),
    },
    ...traces,
    {
      mode: "markers", x: mean === null ? [] : [x], y: [mean],
      marker: markerOf(procedure, 10, { color: "white", line: { color: procedure.color, width: 2 } }),
      error_y: bars({ ...reach(equal.yield), width: 4 }),
      hovertext: [`${tip(equal.setting, x, equal.text[1])}<br>95% interval ${equal.text[2]} to ${equal.text[3]}`],
    },
  ];
}

function tradeOff(data, { view, risk, shown }) {
  if (!shown.length) return { nothing: NONE_SHOWN };
  if (!hasValues(shown.map((p) => view.points.yield[p]))) return { nothing: NO_RESULTS };
  const x = data.risks[risk].percent;
  const sight = Math.min(Math.max(view.sight, x < 100 ? 2 * x : 0), 102);
  return {
    title: showing(view, view.curves.some(Boolean) ? "procedures as written and as tuned" : "procedures as written"),
    procedures: shown.map((p) => data.procedures[p]),
    traces: shown.flatMap((p) => tradeOffOf(data, view, risk, p)),
    layout: {
      height: 340,
      xaxis: axis(data.labels.risk, { range: [-0.02 * sight, sight] }),
      yaxis: axis(plain(data.labels.yield)),
      shapes: [upright(data.risks[data.acceptable].percent, "dash"), upright(x, "dot")],
    },
  };
}

function gains(data, { view, risk }) {
  const { gains: gained, texts } = view.four[risk];
  if (!hasValues(gained)) return { nothing: "The procedures cannot be compared at this risk. Choose a higher one." };
  return {
    title: showing(view, `procedures as tuned to a risk of ${data.risks[risk].label}`),
    traces: data.four.slice(1).map(({ label, number }, row) => ({
      type: "bar", orientation: "h", x: [gained[row][0]], y: [label], width: 0.62,
      marker: { color: data.procedures[number].color },
      error_x: { color: INK, thickness: 1.4, width: 4, ...reach(gained[row]) },
      hovertext: [`${plain(data.procedures[number].name)}<br>${texts[row + 1][0]}<br>95% interval ${texts[row + 1].slice(1).join(" to ")}`],
    })),
    layout: {
      height: 160,
      margin: { l: 122 },
      xaxis: axis(`Gain over fixing both (${plain(data.yield_units)})`, { zeroline: true, zerolinecolor: INK, rangemode: "tozero" }),
      yaxis: axis("", { showgrid: false, showline: false, ticks: "", ticklabelstandoff: 6, range: [2.5, -0.5] }),
    },
  };
}

function byState(data, { view, mode, risk, shown }, width) {
  const { rows } = view;
  if (!shown.length) return { nothing: NONE_SHOWN };
  if (!rows.length) return { nothing: "This figure needs two or more whole true states." };
  const [values, labels] = [data.by_state[mode], rows.map((row) => plain(data.state_labels[row]))];
  if (!hasValues(shown.map((p) => values.yield[p]))) return { nothing: NO_RESULTS };
  const places = rows.map((_, place) => place);
  const panels = { yield: plain(data.labels.yield), risk: data.labels.risk };
  const size = width < 480 ? 10 : 13;
  const longest = Math.max(...rows.map((row) => data.state_labels[row].length));
  return {
    title: showing(view, `procedures ${data.modes[mode]}`),
    procedures: shown.map((p) => data.procedures[p]),
    traces: Object.keys(panels).flatMap((key, panel) => shown.map((p, order) => ({
      mode: "markers", xaxis: panel ? "x2" : "x",
      y: places.map((place) => place + 0.6 * ((order + 0.5) / shown.length - 0.5)),
      x: rows.map((row) => values[key][p][row]),
      marker: markerOf(data.procedures[p], 7),
      hovertext: rows.map((row, place) =>
        `${plain(data.procedures[p].name)}<br>${labels[place]}<br>${panels[key]}: ${figure(values[key][p][row])}`),
    }))),
    layout: {
      margin: { l: Math.min(16 + 0.57 * size * longest, 0.5 * width) },
      height: 70 + 28 * rows.length,
      font: { family: "system-ui, sans-serif", size, color: INK },
      xaxis: axis(panels.yield, { domain: [0, 0.47] }),
      xaxis2: axis(panels.risk, { domain: [0.53, 1], anchor: "y" }),
      yaxis: axis("", { tickvals: places, ticktext: labels, showgrid: false, range: [rows.length - 0.5, -0.5] }),
      shapes: [
        ...places.filter((place) => place % 2).map((place) => ({
          type: "rect", xref: "paper", x0: 0, x1: 1, y0: place - 0.5, y1: place + 0.5,
          layer: "below", fillcolor: "#f2f2f2", line: { width: 0 },
        })),
        { ...upright(data.risks[risk].percent, "dot"), xref: "x2" },
      ],
    },
  };
}

function seriesOf(key, yaxis, data, { view, mode, a, b, shown }) {
  const [series, x, label] = [view.series[mode][key], data.years, plain(data.series_labels[key])];
  const line = (y, style, more = {}) => ({ mode: "lines", x, y, yaxis, line: style, ...more });
  const paired = shown.filter((p) => p === a || p === b);
  const bands = paired.flatMap((p) => [
    line(series.low[p], { width: 0 }),
    line(series.high[p], { width: 0 }, { fill: "tonexty", fillcolor: `${data.procedures[p].color}30` }),
  ]);
  const futures = paired.flatMap((p) =>
    series.futures[p].map((y) => line(y, { color: data.procedures[p].color, width: 0.6 })));
  const medians = shown.map((p) => line(series.median[p], { color: data.procedures[p].color, width: 2.4 }, {
    meta: key,
    hovertext: x.map((year, i) =>
      `${plain(data.procedures[p].name)}, ${year}<br>${label}: ${series.median[p][i]}` +
      `<br>90% of futures: ${series.low[p][i]} to ${series.high[p][i]}`),
  }));
  const guides = key.startsWith("own") ? [] : [line(x.map(() => 1), { color: FAINT, width: 0.8 })];
  if (series.limit) guides.push(line(series.limit, { color: INK, width: 1, dash: "dash" }));
  return [...bands, ...guides, ...futures, ...medians];
}

function throughTime(data, choice) {
  const { view, mode, shown, ownUnits } = choice;
  if (!shown.length) return { nothing: NONE_SHOWN };
  if (!hasValues(shown.map((p) => view.series[mode].ssb.median[p]))) return { nothing: NO_RESULTS };
  const keys = ownUnits ? ["own_ssb", "own_catch", "f"] : ["ssb", "catch", "f"];
  const panel = (place) => axis(plain(data.series_labels[keys[place]]), {
    rangemode: "tozero", domain: [0.7 - 0.35 * place, 1 - 0.35 * place],
  });
  return {
    title: showing(view, `procedures ${data.modes[mode]}`),
    procedures: shown.map((p) => data.procedures[p]),
    traces: keys.flatMap((key, place) => seriesOf(key, ["y", "y2", "y3"][place], data, choice)),
    layout: {
      height: 560,
      xaxis: axis("Year", { tickformat: "d", anchor: "y3" }),
      yaxis: panel(0), yaxis2: panel(1), yaxis3: panel(2),
      shapes: [upright(data.managed_from - 0.5, "dot")],
    },
  };
}

const FIGURES = { gains, "trade-off": tradeOff, series: throughTime, "by-state": byState };

async function show(data, printing = false) {
  const choice = chosen(data);
  document.body.ariaBusy = "true";
  write(data, choice);
  const present = Object.entries(FIGURES).filter(([id]) => byId(id));
  await Promise.all(present.map(([id, make]) => draw(id, make(data, choice, widthOf(id, printing)), printing)));
  document.body.ariaBusy = "false";
}

/** A link to a folded section opens it. */
function unfold(event) {
  const target = byId(event.target.closest("a[href^='#']")?.hash.slice(1));
  if (target?.tagName === "DETAILS") target.open = true;
}

async function start() {
  const data = await unpack();
  let width = window.innerWidth;
  document.body.classList.add("exploring");
  document.addEventListener("change", () => show(data));
  document.addEventListener("reset", () => {
    document.body.ariaBusy = "true";
    setTimeout(() => show(data));  // the form has its old values until the event is over
  });
  document.addEventListener("click", unfold);
  window.addEventListener("beforeprint", () => show(data, true));
  window.addEventListener("afterprint", () => show(data));
  window.addEventListener("resize", () => {
    if (width !== window.innerWidth) show(data);
    width = window.innerWidth;
  });
  await show(data);
}

// A browser too old to unpack the views keeps the page as it is without scripts.
if ("DecompressionStream" in window && byId("views")) start();
