// The state of the view, and what changes it.

const SHORTEST_VIEW_S = 20;
const FINE_STEP_S = 0.1;
const facts = await loadCase();
const view = { from: facts.start, to: facts.end, cursor: clamp(firstCursor(), facts.start, facts.end) };
let timeline, strips, pendingFrame;
const editor = new Editor(facts, view, { shown: () => strips, moveCursor, redraw });

function firstCursor() {
  const asked = parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
  return Number.isFinite(asked) ? asked : facts.opening_s;
}

function draw() {
  view.measure = element("measure")?.value;
  view.speed = Number(element("speed").value);
  view.gain = Number(element("gain").value);
  view.span = editor.span;
  strips = drawStrips(element("strips"), facts, view);
  timeline = drawTimeline(element("timeline"), facts, view, strips.to - strips.from);
  element("cursor").textContent = `${view.cursor.toFixed(1)} s`;
  element("readout").textContent = describe(facts, view);
  Object.assign(element("timeline").dataset, { from: view.from, to: view.to });
}

function redraw() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(draw);
}

function show(from, length) {
  view.from = clamp(from, facts.start, facts.end - length);
  view.to = view.from + length;
  redraw();
}

function zoom(factor, around = clamp(view.cursor, view.from, view.to)) {
  const before = view.to - view.from;
  const length = clamp(before * factor, SHORTEST_VIEW_S, facts.end - facts.start);
  show(around - ((around - view.from) * length) / before, length);
}

function moveCursor(time) {
  view.cursor = clamp(time, facts.start, facts.end);
  const length = view.to - view.from;
  const inView = view.cursor >= view.from && view.cursor <= view.to;
  show(inView ? view.from : view.cursor - length / 2, length);
}

const turnPage = (pages) => moveCursor(view.cursor + pages * (strips.to - strips.from));

const step = (sign, isFine) => (isFine ? moveCursor(view.cursor + sign * FINE_STEP_S) : turnPage(sign / 4));

function onWheel(event) {
  const length = view.to - view.from;
  const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
  // With nothing left to zoom out of, the wheel scrolls the page as usual.
  if (!sideways && event.deltaY > 0 && length > facts.end - facts.start - 1e-3) return;
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (sideways) show(view.from + (pixels * event.deltaX) / timeline.pxPerSecond, length);
  else zoom(Math.exp((pixels * event.deltaY) / 300), timeline.time(event.offsetX));
}

const KEYS = {
  ArrowLeft: (event) => step(-1, event.shiftKey),
  ArrowRight: (event) => step(1, event.shiftKey),
  "+": () => zoom(1 / 3),
  "=": () => zoom(1 / 3),
  "-": () => zoom(3),
  "[": () => editor.markEdge("from"),
  "]": () => editor.markEdge("to"),
};

function onKey(event) {
  if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key](event);
}

/** A canvas keeps its pixels when it is printed, so it is drawn again for the paper first. */
function setPaper(isPrinting) {
  document.documentElement.classList.toggle("paper", isPrinting);
  for (const part of document.querySelectorAll("details.printed")) {
    if (isPrinting) part.dataset.wasOpen ??= part.open;
    part.open = isPrinting || (part.dataset.wasOpen ?? `${part.open}`) === "true";
    if (!isPrinting) delete part.dataset.wasOpen;
  }
  draw();
}

draw();
onPointer(element("timeline"), {
  click: (x) => moveCursor(timeline.time(Math.max(x, timeline.left))),
  drag: (pixels) => show(view.from - pixels / timeline.pxPerSecond, view.to - view.from),
});
onPointer(element("strips"), {
  click: (x) => moveCursor(strips.time(x)),
  drag: (pixels) => moveCursor(view.cursor - pixels / strips.pxPerSecond),
});
element("timeline").addEventListener("wheel", onWheel, { passive: false });
element("zoom-in").onclick = KEYS["+"];
element("zoom-out").onclick = KEYS["-"];
element("zoom-all").onclick = () => zoom(Infinity);
element("earlier").onclick = () => turnPage(-0.8);
element("later").onclick = () => turnPage(0.8);
for (const canvas of document.querySelectorAll("canvas")) canvas.onkeydown = onKey;
for (const select of document.querySelectorAll("select")) select.onchange = redraw;
for (const button of document.querySelectorAll(".jump[data-time]")) {
  button.onclick = () => {
    moveCursor(Number(button.dataset.time));
    element("detail").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
}
addEventListener("resize", redraw);
addEventListener("hashchange", () => moveCursor(firstCursor()));
addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
  if (key === "z" && (ctrlKey || metaKey) && !target.matches("input")) editor.undo();
});
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));
matchMedia("print").addEventListener("change", ({ matches }) => setPaper(matches));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
document.body.dataset.ready = "true";
