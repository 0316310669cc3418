// Corrections as rows of a manifest: what they say, and how they are kept.
// datasets/manifest.py reads the same file.

const SAID = ["start_s", "end_s", "compressions", "rhythm", "event", "labelled_by"];
const SAME_SHOCK_S = 5;

const byPerson = (facts) => facts.manifest.rows.filter((row) => row.labelled_by === "person");
const sameRow = (a, b) => SAID.every((name) => a[name] === b[name]);
const lacking = (rows, others) => rows.filter((row) => !others.some((other) => sameRow(row, other)));
/** A person's rows that the figures, and so the lanes, do not hold yet. */
const unapplied = (facts) => lacking(byPerson(facts), facts.applied);
const sameRows = (a, b) => a.length === b.length && a.every((row, n) => sameRow(row, b[n]));

/** A person's last word in a column on a moment, if there is one. */
function saidAt(facts, time, column, isMeant = Boolean) {
  return byPerson(facts).findLast((row) => isMeant(row[column]) && holds(row, time))?.[column];
}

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

function toCsv(columns, rows) {
  const lines = rows.map((row) => columns.map((name) => csvCell(row[name])));
  return [columns, ...lines, []].map((cells) => cells.join(",")).join("\r\n");
}

/** The rows of a saved file, also after a spreadsheet has saved it again. Throws what is wrong. */
function fromCsv(text, choices) {
  const delimiter = text.match(/[,;\t]/)?.[0] ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${delimiter}\r\n]*))(${delimiter}|\r\n?|\n|$)`, "g");
  const lines = [[]];
  for (const [, quoted, bare, end] of text.matchAll(cell)) {
    lines.at(-1).push((quoted?.replaceAll('""', '"') ?? bare.trim()).replace(/^'(?=\s*[=+\-@])/, ""));
    if (end !== delimiter) lines.push([]);
  }
  const [header = [], ...body] = lines.filter((cells) => cells.some(Boolean));
  const missing = ["file", "start_s", "end_s"].find((name) => !header.includes(name));
  if (missing) throw new Error(`it has no column ${missing}`);
  return body.map((cells, n) => {
    const row = Object.fromEntries(header.map((name, column) => [name, cells[column] ?? ""]));
    row.labelled_by ||= "person";
    if (row.event === "shock") row.end_s = row.start_s;
    for (const name of SAID) {
      const written = row[name] ?? "";
      row[name] = choices[name] ? written.toLowerCase() : Number(written.replace(",", ".") || NaN);
      const isSound = choices[name] ? !written || choices[name].includes(row[name]) : Number.isFinite(row[name]);
      if (!isSound) throw new Error(`${name} is "${written}" in row ${n + 1}`);
    }
    return row;
  });
}

function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = name;
  link.click();
}

/** The browser's own copy of the changes, for the next time that this page is opened. */
class Memory {
  constructor({ manifest, applied }) {
    this.key = JSON.stringify(["cpr-dl corrections 1", location.pathname, manifest.identity]);
    this.applied = applied;
  }

  /** What was left here. If the page was made again since, its rows with the same changes. */
  recall() {
    try {
      const { applied, rows, ...rest } = JSON.parse(localStorage.getItem(this.key));
      if (sameRows(applied, this.applied)) return { rows, ...rest };
      const kept = lacking(this.applied, lacking(applied, rows));
      return { rows: [...kept, ...lacking(lacking(rows, applied), kept)], ...rest };
    } catch {
      return null; // nothing was left, or the browser keeps nothing for files
    }
  }

  keep(state) {
    try {
      if (sameRows(state.rows, this.applied)) localStorage.removeItem(this.key);
      else localStorage.setItem(this.key, JSON.stringify({ ...state, applied: this.applied }));
    } catch {
      // The saved file is then the only copy.
    }
  }
}
