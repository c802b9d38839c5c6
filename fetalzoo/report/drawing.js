// What the charts and the CTG share. Everything is SVG, so that it prints sharp.

const LEFT = 44;
const RIGHT = 10;
const AXIS = 20;
const MARKS = 18;
const BAND = 14;
const [LOW_BPM, HIGH_BPM] = [30, 240];

function add(parent, tag, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

const path = (svg, style, steps) => add(svg, "path", { class: style, d: steps.join("") });
const point = (x, y) => `${x.toFixed(2)} ${y.toFixed(2)}`;
const rule = (x0, y0, x1, y1) => `M${point(x0, y0)}L${point(x1, y1)}`;
const box = (x, y, width, height) => `M${point(x, y)}h${width}v${height}h${-width}z`;
const shorten = (name, most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name);
const figure = (value) => String(Number(value.toPrecision(2)));

function write(svg, text, x, y, anchor = "start", style = "") {
  add(svg, "text", { x, y, "text-anchor": anchor, class: style }).textContent = text;
}

// A stretch of time, laid over `width` pixels of an SVG element.
class Strip {
  constructor(svg, start, span, width) {
    Object.assign(this, { svg, start, span, width });
  }

  get end() { return this.start + this.span; }
  get right() { return LEFT + this.width; }
  x(time) { return LEFT + ((time - this.start) / this.span) * this.width; }
  time(x) { return this.start + ((x - LEFT) / this.width) * this.span; }

  ticks(step) {
    const first = Math.ceil(this.start / step - 1e-9);
    const count = Math.floor(this.end / step + 1e-9) - first + 1;
    return Array.from({ length: count }, (_, index) => (first + index) * step);
  }

  verticals(style, step, top, bottom) {
    path(this.svg, style, this.ticks(step).map((time) => rule(this.x(time), top, this.x(time), bottom)));
  }

  horizontals(style, heights) {
    path(this.svg, style, heights.map((y) => rule(LEFT, y, this.right, y)));
  }

  timeLabels(step, y) {
    for (const time of this.ticks(step)) {
      const x = this.x(time);
      const atEdge = x > this.right - 14;
      write(this.svg, clock(time, step < 1 ? 1 : 0), atEdge ? this.right + RIGHT : x, y, atEdge ? "end" : "middle");
    }
  }

  // Evenly spaced values as a line, thinned to their extremes in each `detail` pixels.
  // `y` gives NaN for a gap, which is never bridged.
  line(style, values, origin, perSecond, y, detail) {
    const first = Math.max(0, Math.ceil((this.start - origin) * perSecond));
    const last = Math.min(values.length - 1, Math.floor((this.end - origin) * perSecond));
    const group = Math.max(1, Math.floor((detail * this.span * perSecond) / this.width));
    const steps = [];
    let joined = false;
    for (let i = first; i <= last; i += group) {
      let [top, bottom, whole] = [Infinity, -Infinity, true];
      for (let j = i; j < i + group && j <= last; j++) {
        const height = y(values[j]);
        if (Number.isNaN(height)) whole = false;
        else [top, bottom] = [Math.min(top, height), Math.max(bottom, height)];
      }
      if (top <= bottom) {
        const x = this.x(origin + i / perSecond);
        // A value that stands alone is given some length, or it would not be drawn.
        steps.push(joined && whole ? `L${point(x, top)}` : `M${point(x, top - 0.4)}v0.8`);
        if (bottom > top) steps.push(`V${bottom.toFixed(2)}`);
      }
      joined = whole;
    }
    path(this.svg, style, steps);
  }

  // Each pixel column that holds any of the recording, with its part of a 4 Hz series.
  *columns(values) {
    for (let x = LEFT; x < this.right; x++) {
      const [first, end] = [x, x + 1].map((edge) => Math.floor(this.time(edge) * data.rate_hz));
      if (first < values.length) yield [x, values.subarray(first, Math.max(end, first + 1))];
    }
  }

  // Early beats, pauses and skipped beats, in a row of MARKS pixels. Those in one pixel share a mark.
  marks(top) {
    const places = (timesMs, place) => [
      ...new Set(Array.from(between(timesMs, this.start, this.end), (ms) => Math.round(this.x(place(ms) / 1000)))),
    ];
    const middle = (ms) => Math.min((ms + fetalMs[firstAtLeast(fetalMs, ms + 1)]) / 2, 1000 * this.end);
    const square = (x) => box(x - 2.5, top + 10, 5, 5);
    path(this.svg, "irregular solid early", places(earlyMs, Number).map((x) => `M${x - 3} ${top + 1}h6l-3 7z`));
    path(this.svg, "irregular solid pause", places(pauseMs, middle).map(square));
    path(this.svg, "irregular skipped", places(skippedMs, middle).map(square));
  }

  // Both rates between `top` and `bottom`, with the marks above and the gaps below.
  rates(top, bottom, detail, labelsAt) {
    const y = (bpm) => top + ((HIGH_BPM - bpm) / (HIGH_BPM - LOW_BPM)) * (bottom - top);
    const levels = (step) => Array.from({ length: (HIGH_BPM - LOW_BPM) / step + 1 }, (_, i) => LOW_BPM + i * step);
    this.horizontals("fine", levels(10).map(y));
    this.horizontals("bold levels", levels(30).map(y));
    for (const bpm of levels(30)) {
      write(this.svg, bpm, LEFT - 6, y(bpm), "end");
      if (bpm > LOW_BPM && bpm < HIGH_BPM) for (const x of labelsAt) write(this.svg, bpm, x, y(bpm), "middle", "over");
    }
    write(this.svg, "bpm", LEFT - 6, y(225), "end");
    this.gaps(top, bottom);
    const height = (tenths) => (tenths > IRREGULAR ? y(clamp(tenths / 10, LOW_BPM, HIGH_BPM)) : NaN);
    this.line("maternal thick", mhr, 0, data.rate_hz, height, detail);
    this.line("fetal thick rate", fhr, 0, data.rate_hz, height, detail);
    this.marks(top - MARKS);
  }

  // A gap may be far narrower than a pixel, so a band gives each column's share of time without a rate.
  gaps(top, bottom) {
    const [bars, shades] = [[[], []], [[], []]];
    for (const [x, column] of this.columns(fhr)) {
      let base = bottom + 1;
      for (const kind of [LOST, IRREGULAR]) {
        const share = column.reduce((count, value) => count + (value === kind), 0) / column.length;
        if (!share) continue;
        const height = Math.min(3 + share * (BAND - 5), bottom + BAND - base);
        bars[kind].push(box(x, base, 1, height));
        base += height;
        if (share > 0.5) shades[kind].push(box(x, top, 1, bottom - top));
      }
    }
    path(this.svg, "lost solid pale", shades[LOST]);
    path(this.svg, "lost solid gap", bars[LOST]);
    path(this.svg, "irregular solid gap", bars[IRREGULAR]);
    write(this.svg, "gaps", LEFT - 6, bottom + BAND - 2, "end");
  }

  contractions(top, bottom, detail) {
    const { name, unit, limits } = data.contractions;
    const y = (share) => bottom - share * (bottom - top);
    this.horizontals("fine", [0.25, 0.75].map(y));
    this.horizontals("bold", [0, 0.5, 1].map(y));
    for (const share of [0, 0.5, 1]) {
      const value = Number((limits[0] + share * (limits[1] - limits[0])).toPrecision(3));
      write(this.svg, value, LEFT - 6, y(share) + 10 * (share - 0.5), "end");
    }
    this.line("thick contractions", contractions, 0, data.rate_hz, (v) => (v ? y((v - 1) / 1000) : NaN), detail);
    write(this.svg, shorten(name, 30) + (unit && ` (${unit})`), LEFT + 4, top + 9, "start", "over name");
  }
}
