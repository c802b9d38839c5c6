// The rates on CTG paper at true scale, in sheets that fit a landscape A4 or Letter page.

const CM = 96 / 2.54;
const SHEET_CM = 24;
const CONTRACTIONS_CM = 4;
const HEADING = 16;
// By paper speed in cm/min: the customary bpm a centimetre, and the seconds between grid lines and labels.
const PAPERS = {
  1: { bpmPerCm: 20, fine: 30, bold: 60, labelled: 180 },
  3: { bpmPerCm: 30, fine: 10, bold: 60, labelled: 60 },
};
const sheets = document.getElementById("sheets");
const undrawn = new Map();

function drawSheet(svg) {
  undrawn.get(svg)?.();
  undrawn.delete(svg);
}

// A day is up to 180 sheets, so each is drawn when it comes into view, or is printed.
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => drawSheet(entry.target)),
  { root: sheets, rootMargin: "0px 100%" },
);

function layOutSheets(speed) {
  const paper = PAPERS[speed];
  const sheetS = (60 * SHEET_CM) / speed;
  const count = Math.ceil(data.duration_s / sheetS);
  const top = HEADING + MARKS;
  const bottom = top + ((HIGH_BPM - LOW_BPM) / paper.bpmPerCm) * CM;
  const below = bottom + BAND + AXIS;
  const height = below + (contractions ? CONTRACTIONS_CM * CM + 2 : 0);
  watcher.disconnect();
  undrawn.clear();
  sheets.replaceChildren();
  for (let index = 0; index < count; index++) {
    const svg = add(sheets, "svg", { width: LEFT + SHEET_CM * CM + RIGHT, height, role: "img" });
    const strip = new Strip(svg, index * sheetS, sheetS, SHEET_CM * CM);
    const scale = `${speed} cm/min, ${paper.bpmPerCm} bpm/cm, sheet ${index + 1} of ${count}`;
    svg.setAttribute("aria-label", `CTG at ${scale}`);
    undrawn.set(svg, () => {
      write(svg, `${scale}: ${shorten(document.querySelector("h1").textContent, 50)}`, LEFT, 7, "start", "name");
      write(svg, "Research software, not a medical device", strip.right, 7, "end");
      for (const [from, to] of [[top, bottom], ...(contractions ? [[below, height - 2]] : [])]) {
        strip.verticals("fine", paper.fine, from, to);
        strip.verticals("bold minutes", paper.bold, from, to);
      }
      strip.rates(top, bottom, 0, [6, 12, 18].map((cm) => LEFT + cm * CM));
      strip.timeLabels(paper.labelled, below - AXIS / 2);
      if (contractions) strip.contractions(below, height - 2, 0.5);
    });
    watcher.observe(svg);
  }
  drawSheet(sheets.firstChild);
}

for (const choice of document.querySelectorAll("[name=speed]")) {
  choice.addEventListener("change", () => layOutSheets(choice.value));
  choice.checked = choice.value === (data.duration_s > 60 * SHEET_CM ? "1" : "3");
  if (choice.checked) layOutSheets(choice.value);
}
document.getElementById("print").addEventListener("click", () => print());
addEventListener("beforeprint", () => [...undrawn.keys()].forEach(drawSheet));
