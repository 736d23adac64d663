// A searchable, sortable table that shows a page of rows at a time, so any number stays quick.
"use strict";

class DataTable {
  static PAGE = 12;
  page = 0;
  chosen = null;

  // A column is {label, unit, numeric, key(row), cell(row)}; `text(row)` is what a search reads.
  constructor(root, { rows, columns, text, sortBy, onChoose, hint }) {
    Object.assign(this, { columns, text, onChoose, sortBy, descending: true });
    this.search = element("input", { type: "search", placeholder: hint, oninput: () => this.filter() });
    this.search.setAttribute("aria-label", hint);
    this.headings = columns.map((column) => this.heading(column));
    this.body = element("tbody");
    this.range = element("span", { className: "note range" });
    const turner = (label, step) => element("button", { type: "button", className: "screen-only", onclick: () => this.show(this.page + step) }, label);
    this.back = turner("Previous", -1);
    this.next = turner("Next", 1);
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...this.headings)), this.body);
    root.classList.add("data-table");
    root.replaceChildren(
      element("div", { className: "controls screen-only" }, this.search),
      element("div", { className: "scrolls" }, table),
      element("div", { className: "controls" }, this.range, this.back, this.next),
    );
    this.setRows(rows);
  }

  heading(column) {
    const onclick = () => {
      this.descending = column === this.sortBy ? !this.descending : !!column.numeric;
      this.sortBy = column;
      this.setRows(this.rows);
    };
    const button = element("button", { type: "button", onclick }, element("span", {}, column.label), column.unit ? element("small", {}, column.unit) : null);
    return element("th", { scope: "col", className: column.numeric ? "n" : "" }, button);
  }

  setRows(rows) {
    const sign = this.descending ? -1 : 1;
    const collate = new Intl.Collator("en", { numeric: true }).compare;
    const compare = (a, b) => (typeof a === "string" ? collate(a, b) : a - b);
    const keyed = rows.map((row) => ({ row, key: this.sortBy.key(row) }));
    keyed.sort((a, b) => Number.isNaN(a.key) - Number.isNaN(b.key) || sign * compare(a.key, b.key) || a.row - b.row);
    this.rows = keyed.map(({ row }) => row);
    this.headings.forEach((heading, place) => {
      if (this.columns[place] !== this.sortBy) heading.removeAttribute("aria-sort");
      else heading.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
    });
    this.filter();
  }

  // Rows that hold every word, whatever its case or accents. Those whose first field is the query lead.
  filter() {
    const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const query = plain(this.search.value).trim(), words = query.split(/\s+/);
    this.found = this.rows;
    if (query) {
      this.texts ??= [];
      const textOf = (row) => (this.texts[row] ??= plain(this.text(row).join("\n")));
      const found = this.rows.filter((row) => words.every((word) => textOf(row).includes(word)));
      const exact = (row) => textOf(row).startsWith(query + "\n");
      this.found = [...found.filter(exact), ...found.filter((row) => !exact(row))];
    }
    this.show(0);
  }

  show(page) {
    this.page = page;
    const start = page * DataTable.PAGE, total = this.found.length;
    this.visible = this.found.slice(start, start + DataTable.PAGE);
    this.body.replaceChildren(...this.visible.map((row) => {
      const cells = this.columns.map((column) => element("td", { className: column.numeric ? "n" : "" }, column.cell(row)));
      return element("tr", { onclick: () => this.onChoose(row) }, ...cells);
    }));
    const end = start + this.visible.length;
    this.range.textContent = total ? `${Format.number(start + 1)} to ${Format.number(end)} of ${Format.number(total)}` : "None found";
    this.back.disabled = page === 0;
    this.next.disabled = end >= total;
    this.mark(this.chosen);
  }

  mark(chosen) {
    this.chosen = chosen;
    this.visible.forEach((row, place) => this.body.rows[place].classList.toggle("chosen", row === chosen));
  }
}
