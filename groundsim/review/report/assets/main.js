// Ties the slider, the charts and the evidence buttons to one moment.

const data = JSON.parse(document.getElementById("data").textContent);
const slider = document.getElementById("slider"); // absent from a log with no cycles
let chosenTrack = null;

function refreshMarks() {
  if (slider) markMoment(data.moments[slider.value]);
}

function refresh() {
  const moment = data.moments[slider.value];
  const time = moment.time.replace("T", " ").replace(/(:00)?Z$/, "");
  document.getElementById("slider-time").value = `${time} UTC`;
  document.getElementById("moment-time").textContent = `at ${time}`;
  slider.ariaValueText = time;
  showMoment(moment, chosenTrack, data.keepOut);
  refreshMarks();
  showSpace(moment);
}

function goTo(x) {
  if (!slider) return;
  const gaps = data.moments.map((moment) => Math.abs(moment.x - x));
  slider.value = gaps.reduce((best, gap, index) => (gap < gaps[best] ? index : best), 0);
  refresh();
}

addEventListener("zoomed", () => slider && refresh());
startFilter();
startSpace(data.space);
if (slider) {
  slider.max = data.moments.length - 1;
  slider.addEventListener("input", refresh);
  goTo(data.start);
}
for (const button of document.querySelectorAll("button.evidence")) {
  button.addEventListener("click", () => {
    chosenTrack = Number(button.dataset.track);
    goTo(Number(button.dataset.x));
    document.getElementById("moment").scrollIntoView();
  });
}
for (const day of document.querySelectorAll("button.day")) {
  day.addEventListener("click", () => {
    const [x, length] = [Number(day.dataset.x), 86400e3 / data.clock.unitMs];
    showTimes([x - 2 * length, x + 1.5 * length]); // with the days in which its alert was raised
    goTo(x + length / 2);
    document.getElementById("risk").scrollIntoView();
  });
}
await drawCharts(data.charts, data.end, goTo, refreshMarks, data.clock);
document.body.dataset.drawn = "true";
