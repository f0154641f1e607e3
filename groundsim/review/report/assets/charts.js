// Draws the charts, links their time axes, and lays the slider's cursor over them.

const TOUCH = matchMedia("(pointer: coarse)").matches;
const NARROW = matchMedia("(max-width: 640px)").matches;
const AXIS = {
  gridcolor: "#edf0f4",
  zerolinecolor: "#d5dbe4",
  ticklabelstandoff: 4,
  title: { standoff: 6, font: { size: 12 } },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  displayModeBar: false,
  showTips: false,
};
const drawn = [];
const unzoom = document.getElementById("unzoom");
let wholeLog;

function styled(chart) {
  const axis = (own) => ({ ...AXIS, ...own, title: { ...AXIS.title, ...own.title } });
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#4c596d" },
    // The same side margins on every time chart keep their axes in line.
    margin: { l: NARROW && !chart.timed ? 56 : 80, r: 14, t: 26, b: chart.timed ? 24 : 42 },
    minreducedheight: 20,
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", maxheight: 60 },
    hovermode: "x unified",
    dragmode: TOUCH ? false : "zoom", // a finger must still scroll the page
    ...chart.layout,
    xaxis: axis(chart.layout.xaxis),
    yaxis: { fixedrange: chart.timed, ...axis(chart.layout.yaxis) },
  };
}

async function drawCharts(charts, end, onPick, onMoved) {
  wholeLog = [0, end];
  unzoom.addEventListener("click", () => showTimes(wholeLog));
  for (const chart of Object.values(charts)) {
    const plot = document.getElementById(`plot-${chart.key}`);
    await Plotly.newPlot(plot, chart.data, styled(chart), { ...CONFIG, doubleClick: !chart.timed && "reset" });
    const marks = document.createElement("div");
    marks.className = "marks";
    plot.after(marks);
    drawn.push({ chart, plot, marks });
    plot.on("plotly_afterplot", onMoved);
    if (chart.timed) {
      plot.on("plotly_relayout", () => showTimes(plot.layout.xaxis.range));
      plot.on("plotly_doubleclick", () => showTimes(wholeLog));
      plot.on("plotly_click", ({ event }) => onPick(timeAt(plot, event.clientX)));
    }
    await new Promise((resume) => setTimeout(resume)); // let the first screen show meanwhile
  }
  onMoved();
}

function showTimes([from, to]) {
  unzoom.hidden = from === wholeLog[0] && to === wholeLog[1];
  for (const { chart, plot } of drawn) {
    const range = plot.layout.xaxis.range;
    if (chart.timed && (range[0] !== from || range[1] !== to)) {
      // Unlike relayout, this does not come back here as an event.
      Plotly.update(plot, {}, { "xaxis.range": [from, to] });
    }
  }
}

function plotArea(plot) {
  return plot.querySelector(".nsewdrag").getBoundingClientRect();
}

function timeAt(plot, clientX) {
  const area = plotArea(plot);
  const [from, to] = plot.layout.xaxis.range;
  return from + ((to - from) * (clientX - area.left)) / area.width;
}

// Plain elements over the plots follow the slider at once, where redrawing them all would not.
function markMoment(moment) {
  const places = drawn.map(({ plot }) => [plotArea(plot), plot.getBoundingClientRect()]);
  drawn.forEach(({ chart, plot, marks }, index) => {
    const [area, whole] = places[index];
    const share = (value, { range }) => `${(100 * (value - range[0])) / (range[1] - range[0])}%`;
    const mark = (className, style) => {
      const element = Object.assign(document.createElement("i"), { className });
      Object.assign(element.style, style);
      return element;
    };
    const { xaxis, yaxis } = plot.layout;
    Object.assign(marks.style, {
      left: `${area.left - whole.left}px`,
      top: `${area.top - whole.top}px`,
      width: `${area.width}px`,
      height: `${area.height}px`,
    });
    const rings = moment.tracks
      .filter((track) => chart.key in track.at)
      .map(({ at: { [chart.key]: [x, y] }, colour }) =>
        mark("ring", { left: share(x, xaxis), bottom: share(y, yaxis), color: colour }));
    marks.replaceChildren(...(chart.timed ? [mark("cursor", { left: share(moment.x, xaxis) })] : rings));
  });
}
