/** Getting trades in: a sheet, which the service reads, or a book saved as JSON. */

import { find } from "../dom.js";
import { onFile } from "../files.js";
import { showNotes } from "../notes.js";
import { counted } from "../numbers.js";
import { SheetReader } from "../sheet-reader.js";

/** @import {Answer, Note, Trade} from "../types.js" */
/** @import {BookView} from "./book-view.js" */

/** A sheet does not begin with a bracket that opens an object or a list of them. */
const JSON_START = /^\s*(\{|\[\s*[{\]])/;

export class TradesDialog {
  #dialog = find("#trade-sheet", HTMLDialogElement);
  #fields = find("#trade-sheet-fields", HTMLFormElement);
  #text = find("#trade-sheet-text", HTMLTextAreaElement);
  /** @type {SheetReader<Answer & {trades: Trade[]}>} */
  #reader = new SheetReader(
    this.#dialog,
    "book/import",
    () => ({
      sheet: this.#typed("sheet"),
      range: this.#typed("range"),
      ignore: this.#typed("ignore").split(/\s*,\s*/),
    }),
    (answer, notes) => this.#use(answer.trades, notes),
  );
  #book;

  /** @param {BookView} book @param {(example: string) => Promise<void>} loadMarket */
  constructor(book, loadMarket) {
    this.#book = book;
    for (const button of document.querySelectorAll(".open-trades"))
      button.addEventListener("click", () => this.#open());
    find("#trade-sheet-import").addEventListener("click", () => this.#read(new Blob([this.#text.value])));
    onFile(find("#trade-sheet-choose"), find("#trade-file", HTMLInputElement), (file) => this.#read(file));
    find("#example-book").addEventListener("click", async () => {
      await loadMarket("desk");
      const response = await fetch("workbench/books/desk.csv").catch(() => null);
      if (response?.ok) this.#open(await response.text());
      else showNotes(find("#book-files"), [{ level: "error", message: "The example book did not load." }]);
    });
    // Cells that are pasted on the view itself, and not into a field, are trades.
    document.addEventListener("paste", ({ target, clipboardData }) => {
      const inField = target instanceof Element && target.closest("input, textarea, dialog");
      const text = clipboardData?.getData("text/plain");
      if (text && !inField && !find("#book-view").hidden) this.#open(text);
    });
  }

  /** @param {string} name */
  #typed(name) {
    return String(new FormData(this.#fields).get(name)).trim();
  }

  /** @param {string} [text] If given, it is added at once. */
  #open(text = "") {
    this.#fields.reset();
    this.#text.value = text;
    this.#dialog.showModal();
    if (text) this.#read(new Blob([text]));
  }

  /** @param {Blob} content */
  async #read(content) {
    if (!JSON_START.test(await content.slice(0, 1024).text())) return this.#reader.read(content);
    this.#reader.forget();
    const trades = tradesIn(await content.text());
    if (trades) return this.#use(trades, []);
    const message = "This JSON is not a list of trades, nor an object with such a list as `trades`.";
    showNotes(this.#dialog, [{ level: "error", message }]);
  }

  /** @param {Trade[]} trades @param {Note[]} notes */
  #use(trades, notes) {
    const kept = this.#typed("mode") === "add" ? this.#book.trades : [];
    this.#book.setTrades([...kept, ...trades]);
    this.#dialog.close();
    const message = `Added ${counted(trades.length, "trade")} to the ${counted(kept.length, "trade")} in the book.`;
    showNotes(find("#book-files"), kept.length ? [{ level: "info", message }, ...notes] : notes);
  }
}

/**
 * The trades of a list, a saved book or a request. The service checks each.
 * @param {string} text
 * @returns {Trade[] | undefined}
 */
function tradesIn(text) {
  let json;
  try {
    json = JSON.parse(text);
  } catch {
    return undefined;
  }
  const trades = json.trades ?? json;
  if (!Array.isArray(trades) || !trades.every((trade) => trade && typeof trade === "object")) return undefined;
  // A request's own model holds for each option in it that names none.
  const hedges = ["forward", "swap", "cash"];
  return trades.map((trade) =>
    json.model && !trade.model && !hedges.includes(trade.product) ? { ...trade, model: json.model } : trade,
  );
}
