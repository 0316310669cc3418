// What the timeline and the strips share: a sharp canvas, a time axis, and dragging.

const AXIS_HEIGHT = 20;
const MOST_TICKS = 16;
const DRAG_FROM_PX = 4;
// A printed canvas has a fixed width that fits A4 and Letter, so that its millimetres are true.
const PAPER_WIDTH = 680;
const PAPER_PX_PER_MM = 96 / 25.4;
// Chromium rounds the scale of a printed canvas down, unless its density is a power of two.
const PAPER_DENSITY = 4;

const isOnPaper = () => document.documentElement.classList.contains("paper");
const widthOf = (canvas) => (isOnPaper() ? PAPER_WIDTH : canvas.clientWidth);

class Surface {
  /** Clears the canvas and maps the times from `from` to `to` onto its width after `left`. */
  constructor(canvas, height, left, from, to) {
    const density = isOnPaper() ? PAPER_DENSITY : window.devicePixelRatio;
    const width = widthOf(canvas);
    height = Math.ceil(height);
    canvas.style.height = `${height}px`;
    canvas.width = Math.round(width * density);
    canvas.height = Math.round(height * density);
    Object.assign(this, { width, height, left, from, to, density });
    this.pxPerSecond = (this.width - left) / (to - from);
    this.style = getComputedStyle(canvas);
    this.colours = {};
    this.pen = canvas.getContext("2d");
    this.pen.scale(density, density);
    this.pen.lineJoin = this.pen.lineCap = "round";
    this.pen.textBaseline = "middle";
  }

  x(time) {
    return this.left + (time - this.from) * this.pxPerSecond;
  }

  time(x) {
    return this.from + (x - this.left) / this.pxPerSecond;
  }

  colour(name) {
    return (this.colours[name] ??= this.style.getPropertyValue(`--${name}`));
  }

  box(colour, x, y, width, height) {
    this.pen.fillStyle = this.colour(colour);
    this.pen.fillRect(x, y, width, height);
  }

  /** Fills a stretch of time, on whole pixels so that neighbours show no seam. */
  span(colour, start, end, y, height) {
    if (!(start < end && end >= this.from && start <= this.to)) return;
    const snap = (time) => Math.round(this.x(time) * this.density) / this.density;
    const x = snap(Math.max(start, this.from));
    this.box(colour, x, y, snap(Math.min(end, this.to)) - x, height);
  }

  text(words, x, y, { colour = "muted", align = "left", weight = 400, backing } = {}) {
    const { pen } = this;
    pen.font = `${weight} 11.5px ${this.style.fontFamily}`;
    pen.textAlign = align;
    if (backing) {
      const width = pen.measureText(words).width;
      this.box(backing, (align === "right" ? x - width : x) - 3, y - 8, width + 6, 15);
    }
    pen.fillStyle = this.colour(colour);
    pen.fillText(words, x, y);
  }

  /** Draws points `first` up to `stop` within a band of the canvas, lifting the pen over gaps. */
  trace(colour, lineWidth, top, height, first, stop, timeOf, yOf) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, top, this.width - this.left, height);
    pen.clip();
    pen.beginPath();
    let down = false;
    for (let n = first; n < stop; n++) {
      const y = yOf(n);
      if (Number.isFinite(y)) {
        if (!down) pen.moveTo(this.x(timeOf(n)) - 0.1, y);
        pen.lineTo(this.x(timeOf(n)), y);
      }
      down = Number.isFinite(y);
    }
    pen.strokeStyle = this.colour(colour);
    pen.lineWidth = lineWidth;
    pen.stroke();
    pen.restore();
  }

  /** Labels the bottom edge in seconds. */
  axis() {
    const y = this.height - AXIS_HEIGHT;
    const room = 26 + 7 * Math.round(this.to).toString().length;
    const least = Math.max(room / this.pxPerSecond, (this.to - this.from) / MOST_TICKS, 1);
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
    for (let tick = Math.ceil(this.from / step) * step; tick <= this.to; tick += step) {
      const x = Math.round(this.x(tick));
      if (x < room / 2.5 || x > this.width - room / 2.5) continue;
      this.box("muted", x, y, 1, 4);
      this.text(`${tick} s`, x, y + 13, { align: "center" });
    }
  }
}

/** Tells a click from a sideways drag, for mouse and touch alike. */
function onPointer(canvas, { click, drag }) {
  let lastX = null;
  let dragging = false;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    [lastX, dragging] = [event.offsetX, false];
  });
  canvas.addEventListener("pointermove", (event) => {
    if (lastX === null || !event.isPrimary) return;
    dragging ||= Math.abs(event.offsetX - lastX) > DRAG_FROM_PX;
    if (!dragging) return;
    drag(event.offsetX - lastX);
    lastX = event.offsetX;
  });
  canvas.addEventListener("pointerup", (event) => {
    if (lastX !== null && !dragging) click(event.offsetX);
    lastX = null;
  });
  canvas.addEventListener("pointercancel", () => (lastX = null));
}
