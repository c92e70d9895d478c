// The charts beside the spins: three that scroll, and the energy against the temperature.
import {Surface, element, figure, legendKey, rangeOf, setText} from "./drawing.js"
import {SAMPLES_KEPT} from "./walker.js"

export const SERIES = ["first", "second"]
const DASHES = [6, 4]

const percent = (share) => `${figure(100 * share, 2)}%`
const decimals = (value, count = 2) => Number(value.toFixed(count)).toFixed(count).replace("-", "−")
const isNearOne = (value) => Math.abs(value) >= 0.1 && Math.abs(value) < 10
const steadyWidth = (value, count) => (isNearOne(value) ? decimals(value, count) : figure(value, 3))

class Chart {
  constructor(playground, name) {
    this.playground = playground
    this.surface = new Surface(`Chart of ${name}`, () => playground.redraw())
    this.title = element("b")
    this.readout = element("span", {class: "readout"})
    const header = element("header", {}, this.title, this.readout)
    this.card = element("section", {class: `card chart ${name}`}, header, this.surface.box)
  }

  /** A lone system's exact curve has the colour of all that is proven. Of a pair, each has its system's. */
  exactInk(at) {
    return this.playground.walkers.length > 1 ? SERIES[at] : "reference"
  }
}

/** What a scrolling chart shows: the samples' `key`, and the `exact` values for a walker's sample. */
function quantityOf(name, {colour}) {
  if (name === "energy") return {title: "Energy a spin", key: name, exact: (sample) => [sample.exactEnergy]}
  if (name === "acceptance") return {title: "Flips accepted", key: name, range: [0, 1], format: percent}
  const isOverlap = colour === "agreement"
  return {
    title: isOverlap ? "Overlap" : "Magnetisation",
    key: isOverlap ? "overlap" : "magnetisation",
    range: [-1.05, 1.05],
    format: (value) => decimals(value),
    exact: ({exactOrder}, {system}) => (isOverlap || system.isFerromagnet ? [exactOrder, -exactOrder] : []),
  }
}

/** "energy", "order" or "acceptance", against the sweeps so far. */
export class Strip extends Chart {
  constructor(playground, name) {
    super(playground, name)
    this.name = name
  }

  draw() {
    const {surface} = this, {walkers, settings} = this.playground
    if (!surface.clear()) return
    const {title, key, range, exact = () => [], format = steadyWidth} = quantityOf(this.name, settings)
    const latest = walkers.map(({samples}) => samples[samples.length - 1][key])
    setText(this.title, title)
    const figures = latest.map((value) => (Number.isNaN(value) ? "–" : format(value, 4 - walkers.length)))
    setText(this.readout, figures.join(" · "))

    const {samples: clock, sweeps, system} = walkers[0], since = clock[0].sweeps
    const pace = (sweeps - since) / (clock.length - 1) || 1
    const span = Math.max(sweeps - since, (pace * SAMPLES_KEPT) / 4)
    const heights = () => walkers.flatMap(({samples}) => samples.flatMap((sample) => [sample[key], ...exact(sample)]))
    const yLabel = key === "acceptance" ? percent : undefined
    const yRange = range || rangeOf(heights(), system.hottest / 50)
    const {x, y} = surface.axes([since, since + span], yRange, {xName: "sweep", yLabel})
    walkers.forEach((walker, at) => {
      const {samples} = walker, {colours} = surface
      surface.line(samples.map((sample) => [x(sample.sweeps), y(sample[key])]), colours[SERIES[at]], 1.5)
      exact(samples[0], walker).forEach((_, branch) => {
        const points = samples.map((sample) => [x(sample.sweeps), y(exact(sample, walker)[branch])])
        surface.line(points, colours[this.exactInk(at)], 2, DASHES)
      })
      if (!Number.isNaN(latest[at])) surface.dot(x(sweeps), y(latest[at]), 3, colours[SERIES[at]])
    })
  }
}

/** The mean energy at each temperature visited, over the exact curve and the ground energy where they are known. */
export class Curve extends Chart {
  constructor(playground) {
    super(playground, "curve")
    this.title.textContent = "Energy a spin against T"
  }

  draw() {
    const {surface} = this, {walkers, settings, hottest} = this.playground, {colours} = surface
    if (!surface.clear()) return
    const series = walkers.map(({system: {exact, ground, size}, isExact, visits}) => ({
      curve: isExact ? exact.temperature.map((t, at) => [t, exact.energy[at]]).filter(([t]) => t <= hottest) : [],
      floor: ground === null || settings.field || isExact ? NaN : ground / size,
      visits: visits.filter(({temperature}) => temperature <= hottest),
    }))
    const heights = series.flatMap(({curve, floor, visits}) => [
      floor,
      ...curve.map(([, energy]) => energy),
      ...visits.map(({energy}) => energy),
    ])
    const yRange = rangeOf(heights, walkers[0].system.hottest / 10)
    const {x, y, top, bottom} = surface.axes([0, hottest], yRange, {xName: "T"})
    series.forEach(({curve, floor, visits}, at) => {
      const {critical} = walkers[at].system, ink = colours[SERIES[at]], exactInk = colours[this.exactInk(at)]
      if (critical) surface.line([[x(critical), top], [x(critical), bottom]], colours.neutral, 1, [2, 3])
      surface.line([[x(0), y(floor)], [x(hottest), y(floor)]], exactInk, 1)
      surface.line(curve.map(([temperature, energy]) => [x(temperature), y(energy)]), exactInk, 2, DASHES)
      visits.forEach(({temperature, energy}, visit) => {
        if (visit < visits.length - 1) surface.dot(x(temperature), y(energy), 2, `${ink}88`)
        else surface.dot(x(temperature), y(energy), 6, ink, "#fff", 1.5)
      })
    })
    const groundOf = (floor) => (Number.isNaN(floor) ? "" : "ground")
    this.explain(series.map(({curve, floor}, at) => (curve.length ? walkers[at].system.exact.name : groundOf(floor))))
  }

  explain(names) {
    if (String(names) === this.explained) return
    this.explained = String(names)
    const key = (name, at) => legendKey(`var(--${this.exactInk(at)})`, name, name === "ground" ? "line" : "dashes")
    this.readout.replaceChildren(...names.map((name, at) => (name && names.indexOf(name) === at ? key(name, at) : "")))
  }
}
