// The form in which a reader corrects a case. The page draws the corrections at once.
// Figures are computed in one place only, when the report is made again.

const WHOSE = ["file", "patient", "split"];
const FIELDS = { compressions: "set-compressions", rhythm: "set-rhythm", event: "set-pulse" };

class Editor {
  /** `shown` gives the strips' range of time, and `moveCursor` and `redraw` change the view. */
  constructor(facts, view, { shown, moveCursor, redraw }) {
    Object.assign(this, { facts, view, moveCursor, redraw, manifest: facts.manifest, history: [] });
    this.memory = new Memory(facts);
    this.saved = this.rows;
    this.whose = this.manifest.blank;
    for (const edge of ["from", "to"]) {
      element(`${edge}-cursor`).onclick = () => this.markEdge(edge);
      element(edge).oninput = redraw;
    }
    onClick(element("add-shock"), () => {
      const time = Number(view.cursor.toFixed(1));
      this.add({ start_s: time, end_s: time, event: "shock" });
    });
    onClick(element("remove-shock"), () => this.removeShock(shown()));
    element("undo").onclick = () => this.undo();
    element("cancel").onclick = () => this.edit(null);
    element("load").onclick = () => element("load-file").click();
    element("load-file").onchange = ({ target }) => this.load(target.files[0]).then(() => (target.value = ""));
    for (const [form, action] of [["mark", this.correctSpan], ["keep", this.save]]) {
      element(form).onsubmit = (event) => {
        event.preventDefault();
        action.call(this);
      };
    }
    addEventListener("beforeunload", (event) => sameRows(this.rows, this.saved) || event.preventDefault());
    // The same page in a second tab would otherwise save without what was corrected in the first.
    addEventListener("storage", ({ key }) => key === this.memory.key && this.restore());
    this.restore();
  }

  get rows() {
    return this.manifest.rows;
  }

  get span() {
    return ["from", "to"].map((edge) => element(edge).valueAsNumber);
  }

  get whose() {
    return Object.fromEntries(WHOSE.map((name) => [name, element(name).value]));
  }

  set whose(row) {
    for (const name of WHOSE) element(name).value = row[name];
  }

  restore() {
    const { applied } = this.memory;
    const left = this.memory.recall() ?? { rows: applied };
    if (sameRows(left.rows, this.rows)) return this.show(this.rows, "");
    if (left.whose) this.whose = left.whose;
    this.saved = left.saved ?? applied;
    element("corrections").open = true;
    this.change(left.rows, "Your earlier changes to this page were restored.");
  }

  markEdge(edge) {
    element("corrections").open = true;
    element(edge).value = this.view.cursor.toFixed(1);
    this.redraw();
  }

  /** Puts a row into the form, or empties the form. */
  edit(row) {
    this.edited = row;
    element("mark").reset();
    element("add").textContent = row ? "Change this row" : "Correct this span";
    element("cancel").hidden = !row;
    element("to").disabled = row?.event === "shock";
    if (row) {
      [element("from").value, element("to").value] = [row.start_s, row.end_s];
      for (const [name, id] of Object.entries(FIELDS)) element(id).value = row[name];
      element("from").focus();
    }
    this.redraw();
  }

  correctSpan() {
    const { edited } = this;
    const [start_s, end_s] = this.span.map((time) => clamp(time, this.facts.start, this.facts.end));
    const cells = { start_s, end_s, labelled_by: "person" };
    for (const [name, id] of Object.entries(FIELDS)) cells[name] = element(id).value;
    if (edited?.event.endsWith("shock")) cells.event = edited.event;
    if (cells.event === "shock") cells.end_s = start_s;
    else if (!(start_s < end_s)) return this.say("The span must end after it starts, within the recording.");
    if (!(cells.compressions || cells.rhythm || cells.event)) return this.say("Choose what the span holds.");
    if (edited) this.replace(edited, [{ ...edited, ...cells }]);
    else this.add(cells);
    this.edit(null);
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
    this.change([...this.rows, { ...this.manifest.blank, ...cells }]);
  }

  replace(row, others) {
    this.change(this.rows.flatMap((one) => (one === row ? others : [one])));
  }

  change(rows, words = "Not saved yet.") {
    this.history.push(this.rows);
    this.show(rows, words);
  }

  undo() {
    if (this.history.length) this.show(this.history.pop(), "Undone, and not saved yet.");
  }

  show(rows, words) {
    this.manifest.rows = rows;
    if (this.edited) this.edit(null);
    this.memory.keep({ rows, saved: this.saved, whose: this.whose });
    element("stale").hidden = sameRows(rows, this.memory.applied);
    element("undo").disabled = !this.history.length;
    this.say(words);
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
      const button = (textContent, action) => {
        const made = Object.assign(document.createElement("button"), { className: "jump", textContent });
        onClick(line.insertCell().appendChild(made), action);
      };
      for (const time of [row.start_s, row.end_s]) {
        button(`${time.toFixed(1)} s`, () => {
          [element("from").value, element("to").value] = [row.start_s, row.end_s];
          this.moveCursor(time);
        });
      }
      for (const name of SAID.slice(2)) line.insertCell().textContent = row[name].replace("_", " ");
      button("Edit", () => this.edit(row));
      if (row.labelled_by === "model") button("Confirm", () => this.replace(row, [{ ...row, labelled_by: "person" }]));
      else button("Remove", () => this.replace(row, []));
    }
  }

  async load(file) {
    const { blank, choices } = this.manifest;
    const path = (name) => name.replaceAll("\\", "/").replace(/^\.\//, "");
    const isOurs = (row) =>
      row.file_checksum && blank.file_checksum
        ? row.file_checksum === blank.file_checksum
        : !this.whose.file || path(row.file) === path(this.whose.file);
    try {
      const all = fromCsv(await file.text(), choices);
      const rows = all.filter(isOurs).map((row) => ({ ...blank, ...row }));
      if (all.length && !rows.length) throw new Error(`it corrects another recording, ${all[0].file}`);
      if (rows.length) this.whose = { ...rows[0], file: this.whose.file || rows[0].file };
      this.change([...rows, ...lacking(this.rows, rows)], `Loaded ${rows.length} of the rows of ${file.name}.`);
    } catch (error) {
      this.say(`${file.name} was not loaded: ${error.message}.`);
    }
  }

  save() {
    const { name, columns } = this.manifest;
    download(name, toCsv(columns, this.rows.map((row) => ({ ...row, ...this.whose }))));
    this.saved = this.rows;
    this.show(this.rows, `Saved as ${name}.`);
  }
}

/** The second click of a double click would fall on the row that has moved up. */
function onClick(button, action) {
  button.onclick = (event) => event.detail > 1 || action();
}
