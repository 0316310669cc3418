// A reader's corrections, and the manifest that they are saved as; datasets/manifest.py reads it.
// The page draws them. Figures are computed in one place only, when the report is made again.

const RHYTHM_COLOURS = { vf: "shockable", vt: "shockable", sinus: "organised", unknown: "uncertain" };
const COMPRESSION_COLOURS = { none: "lane", unknown: "unknown" };
const SAME_SHOCK_S = 5;

const rhythmColour = (rhythm) => RHYTHM_COLOURS[rhythm] ?? rhythm;
const compressionColour = (kind) => COMPRESSION_COLOURS[kind] ?? "compressions";
const byPerson = (facts) => facts.manifest.rows.filter((row) => row.labelled_by === "person");

/** The times of the shocks, with the reader's changes. */
function shockTimes(facts) {
  let times = facts.shocks.map((shock) => shock.time_s);
  for (const { event, start_s, end_s } of byPerson(facts)) {
    if (event === "no_shock") times = times.filter((time) => time < start_s || time > end_s);
    if (event === "shock") {
      times = [...times.filter((time) => Math.abs(time - start_s) > SAME_SHOCK_S), start_s];
    }
  }
  return times;
}

function csvCell(value) {
  if (typeof value === "number") return value;
  // With an apostrophe before it, a spreadsheet does not run the cell as a formula.
  const text = /^([\t\r]|\s*[=+\-@])/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = name;
  link.click();
}

class Editor {
  /** `shown` gives the strips' range of time, and `moveCursor` and `redraw` change the view. */
  constructor(facts, view, { shown, moveCursor, redraw }) {
    Object.assign(this, { facts, view, moveCursor, redraw, ...facts.manifest, unsaved: false });
    for (const name of ["file", "patient", "split"]) element(name).value = this.blank[name];
    for (const edge of ["from", "to"]) {
      element(`${edge}-cursor`).onclick = () => this.markEdge(edge);
      element(edge).oninput = redraw;
    }
    element("add-shock").onclick = () => {
      const time = Number(view.cursor.toFixed(1));
      this.add({ start_s: time, end_s: time, event: "shock" });
    };
    element("remove-shock").onclick = () => this.removeShock(shown());
    for (const [form, action] of [["mark", this.correctSpan], ["keep", this.save]]) {
      element(form).onsubmit = (event) => {
        event.preventDefault();
        action.call(this);
      };
    }
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
    this.list();
  }

  get span() {
    return ["from", "to"].map((edge) => element(edge).valueAsNumber);
  }

  markEdge(edge) {
    element("corrections").open = true;
    element(edge).value = this.view.cursor.toFixed(1);
    this.redraw();
  }

  correctSpan() {
    const [start_s, end_s] = this.span.map((time) => clamp(time, this.facts.start, this.facts.end));
    const [compressions, rhythm, event] = ["compressions", "rhythm", "pulse"].map(
      (name) => element(`set-${name}`).value,
    );
    if (!(start_s < end_s)) return this.say("The span must end after it starts, within the recording.");
    if (!(compressions || rhythm || event)) return this.say("Choose what the span holds.");
    element("mark").reset();
    this.add({ start_s, end_s, compressions, rhythm, event });
  }

  removeShock({ from, to }) {
    const distance = (time) => Math.abs(time - this.view.cursor);
    const [time] = shockTimes(this.facts)
      .filter((time) => from <= time && time <= to)
      .sort((a, b) => distance(a) - distance(b));
    if (time === undefined) return this.say("There is no shock on the strip.");
    this.add({ start_s: Math.floor(time - 0.5), end_s: Math.ceil(time + 0.5), event: "no_shock" });
  }

  add(cells) {
    this.rows.push({ ...this.blank, ...cells });
    this.changed();
  }

  changed() {
    this.unsaved = true;
    element("stale").hidden = false;
    this.say("Not saved yet.");
    this.list();
    this.redraw();
  }

  say(words) {
    element("status").textContent = words;
  }

  list() {
    const body = element("labels").tBodies[0];
    element("labels").hidden = !this.rows.length;
    body.replaceChildren();
    for (const row of this.rows) {
      const line = body.insertRow();
      const button = (textContent, onclick) => {
        const made = document.createElement("button");
        line.insertCell().append(Object.assign(made, { className: "jump", textContent, onclick }));
      };
      for (const time of [row.start_s, row.end_s]) {
        button(`${time.toFixed(1)} s`, () => {
          [element("from").value, element("to").value] = [row.start_s, row.end_s];
          this.moveCursor(time);
        });
      }
      for (const name of ["compressions", "rhythm", "event", "labelled_by"]) {
        line.insertCell().textContent = row[name].replace("_", " ");
      }
      const isDraft = row.labelled_by === "model";
      button(isDraft ? "Confirm" : "Remove", () => {
        if (isDraft) row.labelled_by = "person";
        else this.rows.splice(this.rows.indexOf(row), 1);
        this.changed();
      });
    }
  }

  save() {
    if (!this.rows.length) return this.say("There is nothing to save yet.");
    const whose = Object.fromEntries(["file", "patient", "split"].map((n) => [n, element(n).value]));
    const lines = this.rows.map((row) => this.columns.map((n) => csvCell(whose[n] ?? row[n])));
    download(this.name, [this.columns, ...lines, []].map((cells) => cells.join(",")).join("\r\n"));
    this.unsaved = false;
    this.say(`Saved as ${this.name}.`);
  }
}
