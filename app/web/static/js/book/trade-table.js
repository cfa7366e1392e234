/** The trades with their values, a page at a time, so that its cost hardly grows with the book. */

import { roughYears } from "../dates.js";
import { find, h } from "../dom.js";
import { MODELS } from "../models.js";
import { fixed } from "../numbers.js";
import { faultyTrade, tradeName } from "./book-notes.js";
import { describe } from "./trade-text.js";

/** @import {BookValue, Outcome, Trade} from "../types.js" */
/** @typedef {{trade: Trade, name: string}} Line */
/** @typedef {{value?: number, model?: string | null, status?: string, faults?: string[]}} Verdict */

const PAGE = 100;
const TEXT_ORDER = new Intl.Collator("en", { numeric: true });

export class TradeTable {
  /** @type {Line[]} */
  #lines = [];
  /** By trade and not by place, so that no value ever stands beside another's trade. @type {Map<Trade, Verdict>} */
  #verdicts = new Map();
  #currency = "";
  #page = 0;
  #sort = { column: "", sign: 1 };
  #search = find("#trade-search", HTMLInputElement);
  #onlyRejected = find("#only-rejected", HTMLInputElement);
  #box = find("#trade-table");
  #onRemove;

  /** What each column sorts by. @type {Record<string, (line: Line) => string | number>} */
  #columns = {
    Trade: ({ name }) => name,
    Product: ({ trade }) => describe(trade).product,
    Pair: ({ trade }) => describe(trade).pair,
    Terms: ({ trade }) => describe(trade).terms,
    Expiry: ({ trade }) =>
      roughYears(typeof trade.expiry === "number" ? trade.expiry : describe(trade).expiry, this.#date),
    Notional: ({ trade }) => (typeof trade.notional === "number" ? trade.notional : 1),
    Model: ({ trade }) => this.#verdicts.get(trade)?.model ?? "",
    Status: ({ trade }) => this.#verdicts.get(trade)?.status ?? "",
    Value: ({ trade }) => this.#verdicts.get(trade)?.value ?? Infinity,
  };
  /** @type {string | undefined} */
  #date;

  /** @param {(trade: Trade) => void} onRemove */
  constructor(onRemove) {
    this.#onRemove = onRemove;
    for (const filter of [this.#search, this.#onlyRejected]) filter.addEventListener("input", () => this.#turnTo(0));
    find("#previous-trades").addEventListener("click", () => this.#turnTo(this.#page - 1));
    find("#next-trades").addEventListener("click", () => this.#turnTo(this.#page + 1));
  }

  /** @param {Trade[]} trades */
  setTrades(trades) {
    this.#lines = trades.map((trade, index) => ({ trade, name: tradeName(trade.id, index) }));
    this.#draw();
  }

  /** @param {Outcome<BookValue>} outcome Of the trades as they stand. @param {string | undefined} valuationDate */
  setValues({ answer, notes }, valuationDate) {
    /** @type {Map<number, string[]>} */
    const faults = new Map(answer?.rejected.map(({ index, message }) => [index, [message]]));
    for (const note of notes) {
      const index = faultyTrade(note);
      const member = note.loc?.slice(2).join(".");
      if (index !== undefined)
        faults.set(index, [...(faults.get(index) ?? []), `${member && `${member}: `}${note.message}`]);
    }
    // The answer's rows are in order, less the rejected ones.
    let row = 0;
    this.#verdicts = new Map(
      this.#lines.map(({ trade }, index) => [
        trade,
        faults.has(index) ? { faults: faults.get(index) } : (answer?.trades[row++] ?? {}),
      ]),
    );
    this.#currency = answer?.currency ?? "";
    this.#date = valuationDate;
    find("#rejected-filter").hidden = !faults.size;
    if (!faults.size) this.#onlyRejected.checked = false;
    this.#draw();
  }

  /** @param {number} page */
  #turnTo(page) {
    this.#page = page;
    this.#draw();
    this.#box.scrollTop = 0;
  }

  /** The lines that pass the filters, in the chosen order. */
  #chosen() {
    const wanted = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const lines = this.#lines.filter(({ trade, name }) => {
      if (this.#onlyRejected.checked && !this.#verdicts.get(trade)?.faults) return false;
      const text = wanted.length ? [name, ...Object.values(describe(trade))].join(" ").toLowerCase() : "";
      return wanted.every((word) => text.includes(word));
    });
    const { column, sign } = this.#sort;
    if (!column) return lines;
    return lines
      .map((line) => ({ line, key: this.#columns[column](line) }))
      .sort(
        (a, b) =>
          sign * (typeof a.key === "string" ? TEXT_ORDER.compare(a.key, `${b.key}`) : a.key - Number(b.key) || 0),
      )
      .map(({ line }) => line);
  }

  #draw() {
    const lines = this.#chosen();
    const lastPage = Math.max(0, Math.ceil(lines.length / PAGE) - 1);
    this.#page = Math.min(this.#page, lastPage);
    const first = this.#page * PAGE;
    const shown = lines.slice(first, first + PAGE);
    const focus = this.#box.contains(document.activeElement) && document.activeElement?.getAttribute("data-sort");
    const head = h("tr", {}, h("td"), ...Object.keys(this.#columns).map((column) => this.#heading(column)));
    const body = h("tbody", {}, ...shown.flatMap((line) => this.#rows(line)));
    this.#box.replaceChildren(h("table", { class: "trades", "aria-label": "Trades" }, h("thead", {}, head), body));
    if (focus) find(`[data-sort="${focus}"]`).focus();

    const range = lastPage ? `${fixed(first + 1, 0)}–${fixed(first + shown.length, 0)} of ` : "";
    const filtered = lines.length < this.#lines.length;
    find("#trade-range").textContent =
      range || filtered ? `${range}${fixed(lines.length, 0)}${filtered ? " found" : ""}` : "";
    Object.assign(find("#previous-trades"), { hidden: !lastPage, disabled: this.#page === 0 });
    Object.assign(find("#next-trades"), { hidden: !lastPage, disabled: this.#page === lastPage });
  }

  /** @param {string} column */
  #heading(column) {
    const sign = this.#sort.column === column ? this.#sort.sign : 0;
    const label = column === "Value" && this.#currency ? `Value, ${this.#currency}` : column;
    const button = h("button", { type: "button", "data-sort": column }, label);
    // Rising, then falling, then the book's own order again.
    button.addEventListener("click", () => {
      this.#sort = { column: sign < 0 ? "" : column, sign: sign > 0 ? -1 : 1 };
      this.#turnTo(0);
    });
    const order = sign ? (sign > 0 ? "ascending" : "descending") : undefined;
    return h("th", { scope: "col", "data-column": column, "aria-sort": order }, button);
  }

  /** @param {Line} line */
  #rows({ trade, name }) {
    const { value, model, status, faults } = this.#verdicts.get(trade) ?? {};
    const { product, pair, terms, expiry, notional } = describe(trade);
    const worth = faults ? "Rejected" : value === undefined ? "" : fixed(value, 0);
    const label = model && (MODELS[model]?.label ?? model);
    const texts = [name, product, pair, terms, expiry, notional, label, status === "live" ? "" : status, worth];
    const cells = Object.keys(this.#columns).map((column, index) => h("td", { "data-column": column }, texts[index]));
    const remove = h("button", { type: "button", class: "remove", "aria-label": `Remove ${name}` }, "×");
    remove.addEventListener("click", () => {
      this.#onRemove(trade);
      this.#box.focus({ preventScroll: true });
    });
    const row = h("tr", { "data-row": name, class: faults && "rejected" }, h("td", {}, remove), ...cells);
    if (!faults) return [row];
    const reasons = faults.map((fault) => h("p", { class: "reason error" }, fault));
    return [row, h("tr", { class: "rejected why" }, h("td"), h("td", { colspan: cells.length }, ...reasons))];
  }
}
