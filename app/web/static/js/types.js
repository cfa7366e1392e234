/** The parts of the API's wire format that the page uses. /openapi.json has the whole. */

/**
 * A number, or text that is not one. Such text is sent as typed, and the service refuses it at its field.
 * @typedef {number | string} Entry
 */

/**
 * @typedef {Record<string, Entry>} Wing `delta`, with `put` and `call` or `risk_reversal` and `butterfly`.
 * @typedef {{pair: string, expiry: Entry, atm: Entry, wings?: Wing[], conventions?: Record<string, string>}} Smile
 * @typedef {{rate?: Entry, pillars?: {expiry: Entry, rate: Entry}[], compounding?: string, day_count?: string}} Rate
 * @typedef {{pair: string, expiry?: Entry, value_date?: string, points?: Entry, outright?: Entry, pip?: number}}
 *   Forward
 * @typedef {{date: string, weight: Entry, currency?: string}} VolEvent
 * @typedef {Record<string, any>} Option Of any product.
 *
 * @typedef {object} Market
 * @property {Record<string, Entry>} spots
 * @property {Record<string, Entry | Rate>} rates
 * @property {Smile[]} smiles
 * @property {string} [interpolation]
 * @property {string} [valuation_date]
 * @property {string} [valuation_time]
 * @property {string} [collateral]
 * @property {boolean} [allow_extreme]
 * @property {{weekend?: Entry, holiday?: Entry, events?: VolEvent[]}} [time_weights]
 * @property {Record<string, Entry>} [mixing]
 * @property {Forward[]} [forwards]
 * @property {{pairs: string[], value: Entry}[]} [correlations]
 * @property {{pair: string, rates: Record<string, Entry>, source?: string}[]} [fixings]
 */

/**
 * @typedef {(string | number)[]} Loc The path to an input in a request.
 * @typedef {{warnings: {code: string, message: string, loc: Loc}[]}} Answer
 * @typedef {Record<string, string[]>} Choices A query parameter that would settle a refusal, with its values.
 * @typedef {{code?: string, detail?: string, errors?: {loc: Loc, msg: string}[], choices?: Choices}} Problem
 *
 * @typedef {object} Result
 * @property {number} price
 * @property {number} value
 * @property {string} currency
 * @property {number} expiry
 * @property {number} [forward]
 * @property {{spot: string, expiry: string, delivery: string}} [dates]
 *
 * @typedef {Result & {strike: number, forward: number, greeks: Record<string, number>}} PairResult
 *
 * @typedef {object} VanillaMembers
 * @property {number} implied_vol
 * @property {Record<string, string>} conventions
 * @property {Record<string, number>} premium
 *
 * @typedef {PairResult & VanillaMembers} VanillaResult
 * @typedef {{error: number, lognormal_price: number, touch_probability: number, mixing?: number}} PathMembers
 * @typedef {Omit<PairResult, "strike"> & PathMembers} PathResult
 * @typedef {{delta: Record<string, number>, vega: Record<string, number>}} JointGreeks
 * @typedef {Result & {error: number, greeks: JointGreeks}} JointResult
 * @typedef {Answer & {pair: string, spot: number, options: {inverse: VanillaResult}[]}} InverseQuote
 * @typedef {Answer & {pair: string, forward: number, strikes: number[], vols: number[], density: number[]}} SmileCurve
 * @typedef {Answer & {pairs: string[], forwards: number[], x: number[], y: number[], density: number[][]}} Density
 * @typedef {{pair: string, label: string, strike: number, market_vol: number, model_vol: number}} QuoteFit
 *
 * @typedef {object} CalibrationMembers
 * @property {string | {parameters?: {vols: number[]}, slices?: {parameters: Record<string, number>}[]}} model
 * @property {boolean} converged
 * @property {QuoteFit[]} quotes
 * @property {Record<string, any>} diagnostics
 *
 * @typedef {Answer & CalibrationMembers} Calibration
 */

/** @template T @typedef {Answer & {results: T[]}} Results */

/**
 * @typedef {Record<string, any>} Trade An option or a hedge, with its `product`, and perhaps an `id` and a `model`.
 * @typedef {{market: Market, currency: string, trades: Trade[], partial: boolean}} BookRequest
 * @typedef {{index: number, id: string | number | null, message: string}} Rejection
 * @typedef {Answer & {currency: string, value: number, rejected: Rejection[]}} BookAnswer
 * @typedef {{value: number, model: string | null, status: "live" | "fixed" | "over"}} TradeValue
 * @typedef {BookAnswer & {trades: TradeValue[], conversion: Record<string, number>}} BookValue
 * @typedef {{loc: Loc, kind: string, value: number, pair?: string, expiry?: Entry, delta?: number}} Sensitivity
 * @typedef {{theta: number | null, theta_date: string | null}} Theta
 * @typedef {BookAnswer & Theta & {sensitivities: Sensitivity[], exposure: Record<string, number>}} BookRisk
 * @typedef {{value: number | null, change: number | null, error?: {code: string, message: string}}} ScenarioValue
 * @typedef {BookAnswer & {scenarios: ScenarioValue[]}} BookScenarios
 */

/**
 * A message for the user.
 * @typedef {object} Note
 * @property {"error" | "warning" | "info"} level
 * @property {string} message
 * @property {string} [code]
 * @property {Loc} [loc]
 * @property {string} [model] The model that it came from.
 * @property {boolean} [beside] A table shows it beside its model, so its panel does not.
 * @property {boolean} [transient] The same request may succeed later.
 */

/**
 * What came of a request: its answer unless it failed, and its errors or warnings.
 * @template T
 * @typedef {{answer?: T, notes: Note[], choices?: Choices}} Outcome
 */

/**
 * What a model can do, as `/models` lists it.
 * @typedef {object} ModelDescription
 * @property {string} name
 * @property {string} label
 * @property {boolean} default
 * @property {boolean} flat
 * @property {boolean} one_pair
 * @property {boolean} path_dependent
 * @property {boolean} path_default
 * @property {boolean} mixing
 * @property {number} max_currencies
 */

export {};
