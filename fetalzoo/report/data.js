// The page's data, unpacked.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

function unpack(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Rates are in tenths of a bpm, or one of these. Quality is in %.
const [LOST, IRREGULAR] = [0, 1];
const fhr = unpack(data.fhr, Uint16Array);
const mhr = unpack(data.mhr, Uint16Array);
const quality = unpack(data.quality, Uint8Array);
// 1 to 1001 between the limits, and 0 where missing.
const contractions = data.contractions && unpack(data.contractions.values, Uint16Array);
// A pause or a skipped beat is given by the beat before it.
const [fetalMs, maternalMs, earlyMs, pauseMs, skippedMs] = ["fetal", "maternal", "early", "pause", "skipped"].map(
  (kind) => unpack(data[`${kind}_ms`], Uint32Array),
);
const unpackLead = ({ step, values }) => ({ step, values: unpack(values, Int16Array) });
const excerpts = (data.signal?.excerpts ?? []).map((excerpt) => ({
  start: excerpt.start_s,
  end: excerpt.end_s,
  recorded: excerpt.recorded.map(unpackLead),
  cancelled: excerpt.cancelled.map(unpackLead),
}));

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (data.duration_s < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

function firstAtLeast(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function between(timesMs, start, end) {
  return timesMs.subarray(firstAtLeast(timesMs, 1000 * start), firstAtLeast(timesMs, 1000 * end));
}
