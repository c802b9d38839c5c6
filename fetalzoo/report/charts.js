// The charts that the user can move and zoom, and the averaged beats.

const PRINTED_WIDTH = 960;
const PRINTED_LEADS_HEIGHT = 560;
const LEAD_HEIGHT = 90;
const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 604800];
let printing = false;

class Chart extends Strip {
  constructor(id, span, shortest, paint) {
    super(document.getElementById(id), 0, span, 0);
    Object.assign(this, { shortest, paint });
    this.onClick = this.onHover = () => {};
    this.listen();
    this.buttons = document.getElementById(`${id}-buttons`);
    this.addButton("←", "Earlier", () => this.page(-1));
    this.addButton("→", "Later", () => this.page(1));
    this.addButton("+", "Zoom in", () => this.zoom(0.5));
    this.addButton("−", "Zoom out", () => this.zoom(2));
  }

  limits() { return { start: 0, end: data.duration_s }; }
  page(direction) { this.show(this.start + 0.8 * direction * this.span); }

  draw() {
    const width = printing ? PRINTED_WIDTH : this.svg.clientWidth;
    this.width = width - LEFT - RIGHT;
    this.svg.replaceChildren();
    const height = this.paint();
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  }

  show(start, span = this.span) {
    const limits = this.limits();
    this.span = Math.min(Math.max(span, this.shortest), limits.end - limits.start);
    this.start = clamp(start, limits.start, limits.end - this.span);
    draw();
  }

  zoom(factor, about = this.start + this.span / 2) {
    const span = Math.max(this.span * factor, this.shortest);
    this.show(about - ((about - this.start) * span) / this.span, span);
  }

  addButton(text, title, action) {
    const button = Object.assign(document.createElement("button"), { textContent: text, title });
    button.setAttribute("aria-label", title);
    button.addEventListener("click", action);
    this.buttons.append(button);
  }

  listen() {
    let grip = null;
    const on = (type, handler) => this.svg.addEventListener(type, handler, { passive: false });
    const xOf = (event) => event.clientX - this.svg.getBoundingClientRect().left;
    on("pointerdown", (event) => {
      grip = { x: xOf(event), start: this.start, moved: false };
      this.svg.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      this.onHover(this.time(xOf(event)));
      if (!grip || (!grip.moved && Math.abs(xOf(event) - grip.x) < 4)) return;
      grip.moved = true;
      this.show(grip.start - ((xOf(event) - grip.x) / this.width) * this.span);
    });
    on("pointerup", (event) => {
      if (grip && !grip.moved) this.onClick(this.time(xOf(event)));
      grip = null;
    });
    on("pointercancel", () => (grip = null));
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.25 : 0.8, this.time(xOf(event)));
    });
    on("keydown", (event) => {
      if (event.key === "ArrowLeft") this.page(-1);
      if (event.key === "ArrowRight") this.page(1);
      if (event.key === "+" || event.key === "-") this.zoom(event.key === "+" ? 0.5 : 2);
    });
  }

  timeGrid(top, bottom) {
    const stepFor = (pixels) => TICKS_S.find((s) => (s / this.span) * this.width >= pixels) ?? TICKS_S.at(-1);
    const labelled = stepFor(data.duration_s < 3600 ? 56 : 80);
    const divides = (s) => Math.abs(labelled / s - Math.round(labelled / s)) < 1e-6;
    this.verticals("fine", TICKS_S.find((s) => s >= stepFor(10) && divides(s)), top, bottom);
    this.verticals("bold", labelled, top, bottom);
    this.timeLabels(labelled, bottom + AXIS / 2);
  }
}

function paintRates() {
  const ratesBottom = MARKS + (printing ? 190 : 260);
  const qualityBottom = ratesBottom + BAND + 28;
  const bottom = qualityBottom + (contractions ? 70 : 0);
  this.timeGrid(MARKS, bottom);
  if (trace) {
    const [from, to] = [trace.start, trace.end].map((time) => clamp(this.x(time), LEFT, this.right));
    if (to > from) path(this.svg, "fetal solid pale screen", [box(from, 0, Math.max(to - from, 2), bottom)]);
  }
  this.rates(MARKS, ratesBottom, 1, []);
  const bars = Array.from(this.columns(quality), ([x, column]) => {
    const height = (0.22 * column.reduce((sum, value) => sum + value, 0)) / column.length;
    return box(x, qualityBottom - height, 1, height);
  });
  path(this.svg, "quality solid", bars);
  write(this.svg, "quality", LEFT - 2, qualityBottom - 10, "end", "over");
  if (contractions) this.contractions(qualityBottom + 8, bottom, 1);
  return bottom + AXIS;
}

// The largest of 1, 2 or 5 times a power of ten that is at most `value`.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit * power <= value * (1 + 1e-9));
}

function paintTrace() {
  const { names, units, trace_hz: perSecond } = data.signal;
  const leadHeight = Math.min(LEAD_HEIGHT, printing ? PRINTED_LEADS_HEIGHT / names.length : Infinity);
  const top = MARKS + 18;
  const bottom = top + names.length * leadHeight;
  this.timeGrid(MARKS, bottom);
  this.marks(0);
  for (const [beats, heart, y] of [[maternalMs, "maternal", MARKS + 9], [fetalMs, "fetal", MARKS]]) {
    const places = Array.from(between(beats, this.start, this.end), (ms) => this.x(ms / 1000));
    path(this.svg, `${heart} solid`, places.map((x) => box(x - 1.5, y, 3, 8)));
    if (this.span <= 30) path(this.svg, `${heart} faint`, places.map((x) => rule(x, y, x, bottom)));
  }
  const excerpt = excerpts[this.excerpt];
  const leads = document.getElementById("cancelled").checked ? excerpt.cancelled : excerpt.recorded;
  leads.forEach(({ step, values }, index) => {
    const middle = top + (index + 0.5) * leadHeight;
    const shown = values.subarray(
      Math.floor((this.start - excerpt.start) * perSecond),
      Math.ceil((this.end - excerpt.start) * perSecond),
    );
    const peak = shown.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const y = (value) => middle - (0.48 * leadHeight * value) / (peak || 1);
    this.line("lead", values, excerpt.start, perSecond, y, 1);
    const bar = peak && roundDown(peak * step);
    path(this.svg, "thick", [rule(LEFT - 6, y(-bar / step / 2), LEFT - 6, y(bar / step / 2))]);
    const scale = peak ? `bar ${figure(bar)} ${units[index]}` : "flat";
    write(this.svg, `${shorten(names[index], 20)}, ${scale}`, 0, middle - leadHeight / 2 + 8, "start", "over name");
  });
  document.getElementById("trace-readout").value = `${clock(this.start, 1)} to ${clock(this.end, 1)}.`;
  return bottom + AXIS;
}

function drawAverage(beat, index) {
  const [left, right, top, bottom] = [62, 262, 26, 144];
  const svg = add(document.getElementById("averages"), "svg", { viewBox: "0 0 270 170", role: "img" });
  const [fromMs, toMs] = data.signal.average_ms;
  const [low, high] = [Math.min(...beat), Math.max(...beat)];
  const x = (ms) => left + ((ms - fromMs) / (toMs - fromMs)) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low || 1)) * (bottom - top);
  for (let ms = Math.ceil(fromMs / 100) * 100; ms <= toMs; ms += 100) {
    path(svg, "bold", [rule(x(ms), top - 6, x(ms), bottom + 6)]);
    write(svg, ms || "0 ms", x(ms), bottom + 16, "middle");
  }
  for (const value of [low, high]) write(svg, figure(value), left - 4, y(value), "end");
  write(svg, data.signal.units[index], left - 4, (top + bottom) / 2, "end");
  write(svg, shorten(data.signal.names[index], 28), left, 9, "start", "name");
  const at = (i) => x(fromMs + ((toMs - fromMs) * i) / (beat.length - 1));
  path(svg, "fetal thick", beat.map((value, i) => (i ? "L" : "M") + point(at(i), y(value))));
}

function showSignalAt(time) {
  const distances = excerpts.map(({ start, end }) => Math.max(start - time, time - end));
  trace.excerpt = distances.indexOf(Math.min(...distances));
  trace.show(time - trace.span / 2);
}

function traceChart() {
  const chart = new Chart("trace", document.body.clientWidth < 600 ? 3 : 10, 0.5, paintTrace);
  chart.excerpt = 0;
  chart.limits = () => excerpts[chart.excerpt];
  chart.page = (direction) => {
    const { start, end } = chart.limits();
    const atEdge = direction < 0 ? chart.start <= start + 1e-6 : chart.end >= end - 1e-6;
    if (atEdge && excerpts[chart.excerpt + direction]) chart.excerpt += direction;
    chart.show(chart.start + 0.8 * direction * chart.span);
  };
  const marked = excerpts.flatMap(({ start, end }) =>
    [earlyMs, pauseMs, skippedMs].flatMap((timesMs) => Array.from(between(timesMs, start, end), (ms) => ms / 1000)),
  );
  marked.sort((a, b) => a - b);
  const next = () => marked.find((time) => time > chart.end - chart.span / 4) ?? marked[0];
  if (marked.length) chart.addButton("Next ▼", "Next early beat or pause", () => showSignalAt(next()));
  return chart;
}

function draw() {
  rates.draw();
  trace?.draw();
}

const rates = new Chart("rate", data.duration_s, 10, paintRates);
rates.addButton("All", "Show the whole recording", () => rates.show(0, data.duration_s));
rates.onHover = (time) => {
  const at = clamp(Math.floor(time * data.rate_hz), 0, fhr.length - 1);
  const bpm = (tenths) => ["none", "irregular"][tenths] ?? `${Math.round(tenths / 10)} bpm`;
  document.getElementById("rate-readout").value =
    `${clock(clamp(time, 0, data.duration_s))}: fetal ${bpm(fhr[at])}, ` +
    `maternal ${bpm(mhr[at])}, quality ${quality[at]}%.`;
};

const trace = data.signal && traceChart();
if (trace) {
  rates.onClick = showSignalAt;
  document.getElementById("cancelled").addEventListener("change", draw);
  data.signal.averages.forEach(drawAverage);
  trace.show(excerpts[0].start);
} else {
  document.querySelectorAll(".signal").forEach((section) => section.remove());
  draw();
}
for (const type of ["resize", "beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    if (type !== "resize") printing = type === "beforeprint";
    draw();
  });
}
