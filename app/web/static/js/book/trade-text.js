/** A trade in words. It knows no list of products, so it leaves out no term but a default. */

import { expiryLabel } from "../market.js";
import { decimalsFor, fixed, percentText } from "../numbers.js";

/** @import {Trade} from "../types.js" */
/** @typedef {{product: string, pair: string, terms: string, expiry: string, notional: string}} TradeText */

/** Their values say enough with no name before them. */
const SELF_EVIDENT = ["pair", "type", "kind", "strike", "legs", "weights", "strikes"];
/** The defaults, which go without saying. @type {Record<string, unknown>} */
const USUAL = { cut: "new_york", monitoring: "continuous", paid_at: "expiry", touched: false };
/** The first of these that a trade has is shown as its expiry. */
const ENDS = ["expiry", "delivery", "value_date", "date"];
/** Their members are bracketed, since the trade's own have the same names. */
const NESTED = ["near", "far", "premium"];
const FIGURES = 7;

/** @type {WeakMap<Trade, TradeText>} */
const known = new WeakMap();

/** @param {Trade} trade It may be from a file, and invalid. @returns {TradeText} */
export function describe(trade) {
  const text = known.get(trade) ?? newText(trade);
  known.set(trade, text);
  return text;
}

/** @param {Trade} trade */
function newText(trade) {
  const where = trade.pair == null ? "currency" : "pair";
  const when = ENDS.find((name) => trade[name] != null) ?? "";
  const end = trade[when] ?? trade.far?.delivery;
  const elsewhere = ["id", "model", "product", "notional", where, when];
  const notional = trade.notional ?? 1;
  return {
    product: words(trade.product),
    pair: words(trade[where]),
    terms: members(Object.entries(trade).filter(([name]) => !elsewhere.includes(name))),
    expiry: typeof end === "number" ? expiryLabel(end) : words(end),
    notional:
      typeof notional === "number"
        ? fixed(notional, notional % 1 ? decimalsFor(notional, FIGURES) : 0)
        : words(notional),
  };
}

/** @param {[string, unknown][]} entries @returns {string} */
function members(entries) {
  const place = (/** @type {string} */ name) => (SELF_EVIDENT.includes(name) ? SELF_EVIDENT.indexOf(name) : Infinity);
  return entries
    .filter(([name, value]) => value != null && value !== USUAL[name])
    .sort(([a], [b]) => place(a) - place(b) || 0)
    .map(([name, value]) => {
      if (name === "delta" && typeof value === "number") return `${percentText(value, 0)}d`;
      if (NESTED.includes(name)) return `${name} (${words(value)})`;
      return SELF_EVIDENT.includes(name) ? words(value) : `${words(name)} ${value === true ? "" : words(value)}`.trim();
    })
    .join(" · ");
}

/** @param {unknown} value @returns {string} */
function words(value) {
  if (value == null) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(FIGURES)));
  if (Array.isArray(value)) return value.map(words).join(" and ");
  if (typeof value === "object") return members(Object.entries(value));
  return value === "atm" ? "ATM" : String(value).replaceAll("_", " ");
}
