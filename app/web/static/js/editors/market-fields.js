/** The rest of the market: spots, rates, forwards, correlations, fixings and settings. Each field writes into it. */

import { isDate } from "../dates.js";
import { field, find, h, notesList, setChoices, textInput } from "../dom.js";
import { currencies, expiryLabel } from "../market.js";
import { locText } from "../notes.js";
import { percentText, readNumber, readPercent } from "../numbers.js";

/** @import {Loc, Market} from "../types.js" */

const LATEST_FIXINGS = 6;

/** @param {Market} market @param {(typing: boolean) => void} onEdit */
export function renderMarketFields(market, onEdit) {
  /**
   * Tie a control to a member of the market. `read` gives undefined to leave the member out.
   * @template {HTMLInputElement | HTMLSelectElement} T
   * @param {T} control
   * @param {Loc} path
   * @param {(text: string) => unknown} read
   */
  function bind(control, path, read) {
    control.dataset.loc = locText("market", ...path);
    control.addEventListener("input", () => {
      valueAt(market, path.slice(0, -1))[path[path.length - 1]] = read(control.value);
      onEdit(control instanceof HTMLInputElement);
    });
    return control;
  }

  /** @param {Loc} path @param {string} name */
  function number(path, name) {
    return bind(textInput(String(valueAt(market, path)), { class: "number", "aria-label": name }), path, readNumber);
  }

  /** @param {Loc} path @param {string} name */
  function percent(path, name) {
    const input = textInput(percentText(valueAt(market, path), 2), { class: "number", "aria-label": name });
    return bind(input, path, readPercent);
  }

  const spots = Object.keys(market.spots).map((pair) => field(pair, number(["spots", pair], `${pair} spot`), "spot"));

  const flat = [];
  const curves = [];
  for (const [currency, rate] of Object.entries(market.rates)) {
    const name = `${currency} rate`;
    if (typeof rate !== "object") {
      flat.push(field(currency, percent(["rates", currency], name), "spot"));
      continue;
    }
    const pillars = (rate.pillars ?? []).map(({ expiry }, index) =>
      field(
        expiryLabel(expiry),
        percent(["rates", currency, "pillars", index, "rate"], `${name} ${expiryLabel(expiry)}`),
      ),
    );
    const remark = `percent, ${rate.compounding ?? "continuous"}, ${rate.day_count ?? "ACT/365F"}`;
    const fields = pillars.length ? pillars : [field("Flat", percent(["rates", currency, "rate"], name))];
    curves.push(group(`${currency} rates`, remark, fields));
  }

  /** @type {Map<string, HTMLElement[]>} */
  const forwards = new Map();
  for (const [index, { pair, expiry, value_date, points, pip }] of (market.forwards ?? []).entries()) {
    const title = `${pair} forward ${points == null ? "outrights" : pip == null ? "points" : `points of ${pip}`}`;
    const label = value_date ?? expiryLabel(expiry ?? "");
    const input = number(["forwards", index, points == null ? "outright" : "points"], `${title} ${label}`);
    forwards.set(title, [...(forwards.get(title) ?? []), field(label, input, isDate(label) ? "spot" : "")]);
  }

  const correlations = (market.correlations ?? []).map(({ pairs }, index) =>
    field(pairs.join(", "), number(["correlations", index, "value"], `${pairs.join(", ")} correlation`), "wide"),
  );

  const fixings = (market.fixings ?? []).map(({ pair, rates, source }, index) => {
    const title = `${pair} fixings ${source ?? ""}`.trim();
    const days = Object.keys(rates).sort();
    const fields = days
      .slice(-LATEST_FIXINGS)
      .map((day) => field(day, number(["fixings", index, "rates", day], `${title} ${day}`), "spot"));
    return group(title, days.length > fields.length ? `the latest ${fields.length} of ${days.length}` : "", fields);
  });

  const date = textInput(market.valuation_date ?? "", { placeholder: "YYYY-MM-DD" });
  const interpolation = setChoices(
    h("select"),
    [
      ["collocation", "Collocation"],
      ["log_quadratic", "Log-quadratic"],
    ],
    market.interpolation,
  );
  const time = textInput(market.valuation_time ?? "", {
    placeholder: "New York cut",
    title: "As 2026-09-15T08:00:00Z",
  });
  const codes = [...new Set([...currencies(market), market.collateral ?? []].flat())];
  const collateral = setChoices(h("select"), [["", "Usual"], ...codes], market.collateral ?? "");
  const extreme = setChoices(
    h("select"),
    [
      ["", "Refuse"],
      ["allow", "Warn"],
    ],
    market.allow_extreme ? "allow" : "",
  );
  const optional = (/** @type {string} */ text) => text.trim() || undefined;
  const allowed = (/** @type {string} */ text) => Boolean(text) || undefined;
  const settings = [
    field("Valuation date", bind(date, ["valuation_date"], optional), "wide"),
    field("Valuation time", bind(time, ["valuation_time"], optional), "broad"),
    field("Interpolation", bind(interpolation, ["interpolation"], String), "wide"),
    field("Collateral", bind(collateral, ["collateral"], optional), "spot"),
    field("Extreme quotes", bind(extreme, ["allow_extreme"], allowed), "spot"),
  ];

  find("#market-fields").replaceChildren(
    group("Spots", "", spots),
    group("Rates", "percent, continuous, ACT/365F", flat),
    ...curves,
    ...[...forwards].map(([title, fields]) => group(title, "", fields)),
    group("Correlations", "from −1 to 1", correlations),
    ...fixings,
    group("Settings", "", settings),
  );
}

/** @param {Market} market @param {Loc} path @returns {any} */
const valueAt = (market, path) => path.reduce((/** @type {any} */ value, key) => value[key], market);

/** @param {string} title @param {string} remark @param {HTMLElement[]} fields */
function group(title, remark, fields) {
  if (!fields.length) return "";
  const heading = h("h3", {}, `${title} `, h("small", {}, remark));
  return h("div", { "data-scope": "" }, heading, h("div", { class: "fields" }, ...fields), notesList());
}
